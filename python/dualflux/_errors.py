"""The exceptions. Their messages are the command's: the fault, its place and its cure."""


class Error(Exception):
    """The base of dualflux's exceptions."""


class InputError(Error, ValueError):
    """The case, the mesh, an array or an option is wrong."""


class RunError(Error, RuntimeError):
    """The run blew up, or the device or the disk failed."""


class CaseWarning(UserWarning):
    """Something in the case, the mesh or the flow may surprise."""


def input_error(message: str, cure: str) -> InputError:
    return InputError(f"{message}\n  help: {cure}")
