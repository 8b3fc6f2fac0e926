from indexsmith.cli import options
from indexsmith.cli.output import emit, say


def command(
    indices: options.Definitions = None, format: options.Format = None, out: options.Out = None
) -> None:
    """List the indices."""
    from indexsmith.api.definitions import list_indices

    emit(list_indices(indices=indices or (), notify=say), format, out)
