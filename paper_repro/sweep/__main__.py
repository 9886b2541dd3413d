"""What the workflow runs.

python -m paper_repro.sweep SPECIFICATION OUTPUT    one job
python -m paper_repro.sweep FOLDER < SETTINGS       the table, from the settings as JSON
"""

import json
import sys
from pathlib import Path

from paper_repro import ProblemError
from paper_repro.sweep import Job, Sweep

match sys.argv[1:]:
    case [specification, output]:
        Job(**json.loads(specification)).run(Path(output))
    case [folder]:
        try:
            sweep = Sweep(json.load(sys.stdin), Path(folder))
        except ProblemError as error:
            sys.exit(f"Cannot gather the sweep. {error}")
        if not all(Path(sweep.output(name)).exists() for name in sweep.jobs):
            sys.exit("The sweep's files or the solver changed while it ran. Run it again.")
        print(sweep.gather(), file=sys.stderr)
    case _:
        sys.exit(__doc__)
