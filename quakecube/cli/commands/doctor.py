import typer


def command() -> None:
    """List the back ends, and check each against numpy."""
    import platform

    import quakecube
    from gpukern.backends import BACKENDS, BackendError, choose_backend
    from gpukern.selfcheck import compare_with_numpy

    print(f"quakecube {quakecube.__version__}, Python {platform.python_version()}", flush=True)
    sound = True
    for name in BACKENDS:
        try:
            print(f"{name}: {choose_backend(name).device}", flush=True)
        except BackendError as error:
            print(f"{name}: unavailable: {str(error).partition(': ')[2]}")
            continue
        if name == "numpy":
            print("  the reference")
            continue
        for found in compare_with_numpy(name):
            sound &= found.agrees
            print(
                f"  {found.kernel:12}{found.precision:9}{'ok' if found.agrees else 'WRONG':6}"
                f"differs by {found.difference:.0e} (limit {found.limit:.0e})"
            )
    print(f"auto uses {choose_backend('auto').name}")
    if not sound:
        raise typer.Exit(1)
