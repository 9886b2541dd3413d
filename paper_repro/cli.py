"""The `paper-repro` command."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import metadata, resources
from pathlib import Path

import numpy as np

from paper_repro import AccuracyError, ProblemError
from paper_repro.files import folders, read_points, results, summary
from paper_repro.files.problems import ElectrodeProblem, ProblemFile
from paper_repro.files.signals import signals_held
from paper_repro.files.text import printable, reason, written_whole

FAILED = 1
BAD_INPUT = 2
INACCURATE = 3
INTERRUPTED = 130
PIPE_CLOSED = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name on an ASCII terminal
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            status: int = options.command(options)
        sys.stdout.flush()
        return status
    except (ProblemError, AccuracyError) as error:
        _say(f"error: {error}")
        return BAD_INPUT if isinstance(error, ProblemError) else INACCURATE
    except KeyboardInterrupt:
        _say("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return PIPE_CLOSED
    except OSError as error:
        if not error.filename:
            _discard_output()
        _say(f"error: cannot write {error.filename or 'the output'}: {reason(error)}.")
        return FAILED
    except MemoryError:
        _say("error: out of memory. Try a larger --tol, or fewer points.")
        return FAILED


def _solve(options: argparse.Namespace) -> int:
    file = ProblemFile(options.problem)
    task = file.load()
    points = None if options.points is None else read_points(options.points)
    if options.out is not None:
        inputs = [options.problem, options.points, *(table.path for table in file.tables)]
        folders.check(options.out, task, list(filter(None, inputs)))

    result, shortfall = results.best_effort(task, options.tol)
    _say(summary.outcome(result))
    if shortfall:
        _say(f"error: {shortfall}")
        _say("the results are the best found, and do not meet the tolerance")
    if options.out is not None:
        *names, last = folders.write(options.out, result, _picture(result))
        _say(f"wrote {', '.join(names)} and {last} in {options.out}")
    if points is not None or options.out is None:
        table = results.main_table(result, points)
        if points is not None and (outside := np.isnan(table["u"][: len(points)]).sum()):
            _say(f"warning: {outside} of {len(points)} points lie outside the wall, and get nan")
        results.write_csv(table, sys.stdout)
    return INACCURATE if shortfall else 0


def _picture(result: results.Result) -> bytes:
    from paper_repro.plots import overview

    picture = io.BytesIO()
    overview(result).savefig(picture, format="png", dpi=150)
    return picture.getvalue()


def _check(options: argparse.Namespace) -> int:
    file = ProblemFile(options.problem)
    task = file.load()
    if isinstance(task, ElectrodeProblem):
        print(summary.tree(task.problem))
        print(f"electrodes: {len(task.electrodes)}, patterns: {len(task.currents)}")
    else:
        print(summary.tree(task))
        print(f"current: {summary.describe(task.current)}")
    for line in dict.fromkeys(map(str, file.tables)):
        print(f"table {printable(line)}")
    return 0


def _example(options: argparse.Namespace) -> int:
    name = "electrodes.toml" if options.electrodes else "current.toml"
    content = resources.files("paper_repro.files").joinpath("examples", name).read_bytes()
    if options.file is None:
        sys.stdout.write(content.decode())
        return 0
    if os.path.lexists(options.file):
        raise ProblemError(f"{options.file} exists already. Choose another name.")
    if not options.file.parent.is_dir():
        raise ProblemError(f"There is no folder {options.file.parent}.")
    with signals_held(), written_whole(options.file) as file:
        file.write(content)
    _say(f"wrote {options.file}. Next: paper-repro solve {options.file} --out result")
    return 0


def _say(message: str) -> None:
    print(f"paper-repro: {printable(message)}", file=sys.stderr)


def _discard_output() -> None:
    """Keep Python from failing again when it flushes standard output at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="paper-repro",
        description="Electric potentials in two-dimensional bodies whose conductivity is\n"
        "constant in each region.",
        epilog="example:\n  paper-repro example body.toml\n"
        "  paper-repro solve body.toml --out result\n\n"
        f"exit status: 0 done, {FAILED} could not write or out of memory, {BAD_INPUT} bad input,\n"
        f"{INACCURATE} tolerance not met, {INTERRUPTED} interrupted",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=metadata.version("paper-repro"))
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, purpose: str, *examples: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog="example:" + "".join(f"\n  paper-repro {name} {line}" for line in examples),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )

    solve = command(
        "solve",
        "solve a problem file, and print or save the results",
        "body.toml --points points.csv --tol 1e-10 > values.csv",
        "body.toml --out result",
    )
    solve.set_defaults(command=_solve)
    solve.add_argument("problem", type=Path, metavar="PROBLEM.toml", help="the problem file")
    solve.add_argument(
        "--points",
        type=Path,
        metavar="POINTS.csv",
        help="print x,y,u,du_dx,du_dy at this table's x and y. With neither --points nor --out, "
        "print the wall's potential or the electrodes' voltages",
    )
    solve.add_argument(
        "--out",
        type=Path,
        metavar="FOLDER",
        help="write solution.npz, wall.csv, figure.png and, with electrodes, voltages.csv",
    )
    solve.add_argument(
        "--tol",
        type=float,
        metavar="T",
        help="the error of u, relative to max |u| (default: 1e-8, and 1e-6 with electrodes)",
    )

    check = command("check", "validate a problem file, and show how it was read", "body.toml")
    check.set_defaults(command=_check)
    check.add_argument("problem", type=Path, metavar="PROBLEM.toml", help="the problem file")

    example = command(
        "example", "write a commented starter file", "body.toml", "--electrodes tank.toml"
    )
    example.set_defaults(command=_example)
    example.add_argument(
        "file", type=Path, nargs="?", metavar="FILE", help="a new file (default: standard output)"
    )
    example.add_argument("--electrodes", action="store_true", help="drive it through electrodes")
    return parser


if __name__ == "__main__":
    sys.exit(main())
