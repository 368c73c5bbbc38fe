"""LoRa: the radio's figures, the use of the air, and the ways to gateways and modems."""
