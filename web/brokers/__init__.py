"""Running NATS or Mosquitto, with logins and access lists that follow the database."""
