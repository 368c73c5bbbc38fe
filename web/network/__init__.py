"""The pages of technicians and administrators: sirens, repairs, gateways and regions."""
