"""The connections that drivers share: VISA, SCPI and Modbus."""
