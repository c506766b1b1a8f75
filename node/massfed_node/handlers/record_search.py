from massfed_node.handlers.call import Handlers

HANDLERS: Handlers = {}
