"""The Modbus TCP output."""
