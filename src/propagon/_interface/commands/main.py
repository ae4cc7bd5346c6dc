"""Arguments and exit status."""

import argparse
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from propagon._base.errors import PropagonError, did_you_mean
from propagon._base.progress import reporting
from propagon._interface.commands.glass_options import add_glass_options
from propagon._version import __version__

_EXAMPLES = {
    "kappa": "glass.xyz --potential SiC.tersoff --temperature 100 300 -o kappa.nc --plot kappa.png",
    "damping": "glass.data --potential SiO.1990.vashishta --elements O Si -o damping.nc",
    "bulk": "a.xyz b.xyz --potential SiC.tersoff --temperature 300 --thickness 190 --plot bulk.png",
    "init": "my_study && cd my_study && snakemake --cores 4",
    "estimate": "--configfile config/paper.yaml",
}


class _Parser(argparse.ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Each command refuses its own unknown flags, as it alone knows which are like them."""
        options, unknown = super().parse_known_args(args, namespace)
        if unknown:
            like = did_you_mean(unknown[0].partition("=")[0], self._option_string_actions)
            self.error(f"unrecognized arguments: {' '.join(unknown)}.{like}")
        return options, unknown

    def error(self, message: str) -> NoReturn:
        if message.endswith("required: glass"):
            message += ". Name its file first, as a flag such as --elements takes all that follows."
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _add_shared(parser: argparse.ArgumentParser, several: bool = False) -> None:
    add_glass_options(parser, several)
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="FILE.nc", help="the whole dataset, as NetCDF")
    add("--csv", metavar="FILE.csv", help="the printed table")
    add("--plot", metavar="FILE.png", help="a plot; the ending (png, pdf, svg) gives the format")
    add(
        "--threads", type=int, metavar="N", help="how many (default: OMP_NUM_THREADS, or all cores)"
    )
    add(
        "--checkpoints",
        metavar="DIR",
        help="a killed run goes on from here (default: a hidden folder, removed at the end)",
    )
    add("-q", "--quiet", action="store_true", help="show no progress")
    add("-v", "--verbose", action="store_true", help="show progress in a log file too")


def _add_golden_rule(add: Any) -> None:
    add("--delta", choices=("triangle", "gauss"), help="the golden rule's δ (default: triangle)")
    add("--sigma", type=float, help="its half base or deviation in rad/ps (default: 1)")
    add("--seed", type=int, metavar="N", help="of all random numbers (default: 0)")


def _add_conductivity(parser: argparse.ArgumentParser, one_cell: bool = False) -> Any:
    title = "conductivity (frequencies and half widths in rad/ps)"
    add = parser.add_argument_group(title).add_argument
    add("--temperature", nargs="+", type=float, metavar="K", help="in K (default: 100 200 300 500)")
    methods = "auto", "modes", "packets", *["dynamics"] * one_cell
    about = "dynamics gives the classical κ by Green-Kubo, by default at 300 K " * one_cell
    about += "(default: auto, the quicker of modes and packets that fits in memory)"
    add("--method", choices=methods, help=about)
    add("--classical", action="store_true", help="classical statistics, to compare with MD")
    widths = "auto", "exact", "stochastic", "smooth", *["none"] * one_cell
    add("--linewidths", choices=widths, help="how they are summed (default: auto, by size)")
    add("--draws", type=int, metavar="N", help="of the stochastic linewidths (default: 8)")
    _add_golden_rule(add)
    return add


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="propagon", description="Heat transport in glasses.")
    parser.add_argument("--version", action="version", version=f"propagon {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=f"example:\n  propagon {name} {_EXAMPLES[name]}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )

    kappa = command("kappa", "Allen-Feldman and QHGK conductivity of one glass")
    _add_shared(kappa)
    add = _add_conductivity(kappa, one_cell=True)
    add("--eta", nargs="+", type=float, help="AF broadening in rad/ps (default: level spacing)")
    add("--omega-p", type=float, help="split κ into propagons and diffusons here, in rad/ps")
    length = "of the dynamics at each temperature, in ps (default: to a 5%% error, or minutes)"
    add("--duration", type=float, metavar="PS", help=length)

    damping = command("damping", "VDSF, sound speeds and sound damping of one glass")
    _add_shared(damping)
    add = damping.add_argument_group("sound (frequencies and half widths in rad/ps)").add_argument
    add("--omega-max", type=float, help="the highest peak wanted, in rad/ps (default: 30)")
    add("--broadening", type=float, help="ε in rad/ps, taken off the widths (default: 0.1)")
    add("--directions", type=int, metavar="N", help="wavevectors per shell, up to 8 (default: 3)")
    methods = (
        "strain gives the harmonic damping and its exponent with no line shape; "
        "static gives speeds, moduli, B and A in the limit of long waves; "
        "dynamics gives A(ω) from molecular dynamics (default: haydock)"
    )
    add("--method", choices=("haydock", "strain", "static", "dynamics"), help=methods)
    add("--temperature", nargs="+", type=float, metavar="K", help="of that A, in K (default: 300)")
    length = "of the dynamics at each temperature, in ps (default: to 10%% errors, or minutes)"
    add("--duration", type=float, metavar="PS", help=length)
    _add_golden_rule(add)

    bulk = command("bulk", "conductivity of the bulk and of films, from one or more glasses")
    _add_shared(bulk, several=True)
    add = _add_conductivity(bulk)
    add(
        "--thickness",
        nargs="+",
        type=float,
        metavar="NM",
        help="of the films, in nm (default: 10 100 1000 10000)",
    )
    add("--omega-p", type=float, help="where sound ends, in rad/ps (default: Ioffe-Regel limit)")
    sources = "of sound's anharmonic damping (default: auto, which is dynamics wherever it can run)"
    add("--anharmonic", choices=("auto", "dynamics", "golden-rule"), help=f"the source {sources}")
    add(
        "--duration",
        type=float,
        metavar="PS",
        help="of the dynamics, in ps, with 60%% more to anneal (default: until precise)",
    )

    init = command("init", "write a runnable copy of the workflow")
    init.add_argument("folder", metavar="DIR", help="made if missing; no file is overwritten")
    estimate = command("estimate", "core-hours, memory and disk of a config, before it runs")
    estimate.add_argument(
        "--configfile", metavar="FILE", help="the run (default: config/config.yaml)"
    )
    estimate.add_argument("--csv", metavar="FILE.csv", help="also write the table")
    return parser


def _run(command: str, options: dict[str, Any]) -> None:
    if command == "init":
        from propagon._interface.commands.init import init

        init(**options)
    elif command == "estimate":
        from propagon._interface.commands.estimate import estimate

        estimate(**options)
    else:
        from propagon._interface.commands.one_glass import run

        run(command, **options)


def main(arguments: Sequence[str] | None = None) -> int:
    options = vars(_parser().parse_args(arguments))
    command, quiet = options.pop("command"), options.pop("quiet", False)
    verbose = options.pop("verbose", False) or sys.stderr.isatty()
    try:
        with reporting(sys.stderr, verbose=verbose and not quiet):
            _run(command, options)
    except PropagonError as error:
        print(f"propagon: error: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("propagon: error: out of memory; take a smaller glass.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
