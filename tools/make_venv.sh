#!/bin/sh
# Make the environment $1 with $PYTHON, or else with the first Python that the pins have wheels for.
set -eu

suits() {
    "$1" -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' 2> /dev/null
}

if [ -x "$1/bin/pip" ] && suits "$1/bin/python"; then
    exit
elif [ -x "$1/bin/pip" ]; then
    echo "$1 does not hold Python 3.11 to 3.13, which the pinned packages need: delete it." >&2
    exit 1
fi
for python in ${PYTHON:+"$PYTHON"} $([ -n "${PYTHON:-}" ] || echo python3 python3.13 python3.12 python3.11); do
    if suits "$python"; then
        exec "$python" -m venv "$1"
    fi
done
echo "Propagon's pinned packages need Python 3.11 to 3.13: install one, or name it with make PYTHON=/path/to/python." >&2
exit 1
