from massfed_gateway.api.operation import Operation

OPERATIONS: list[Operation] = []
