#!/usr/bin/env bash
# Install the committed package as a wheel and from a git URL, without the extras, and fit data elsewhere.
# Usage: tools/check-install.sh PYTHON, where PYTHON has uv.
set -euo pipefail
python=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
repository=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export NUMBA_CACHE_DIR="$scratch/numba"

git clone --quiet "$repository" clone
"$python" -m uv build --quiet --python "$python" --out-dir dist clone
cp clone/data/example.csv .
rm -rf clone
"$python" -m uv venv --quiet --python "$python" user

for source in dist/*.whl "git+file://$repository"; do
    "$python" -m uv pip install --quiet --python user --reinstall-package pybcdm "$source"
    user/bin/python - <<'PYTHON'
import importlib.util

import pybcdm

assert importlib.util.find_spec("tensorflow") is None
columns = {name: name for name in ("rating", "rt", "participant", "condition")}
trials = pybcdm.load_trials("example.csv", **columns, scale=(0, 100))
for model in ("hcdm", "bddm"):
    assert pybcdm.fit(trials, model, draws=100).summary()["mean"].notna().all()
assert pybcdm.compare(trials).summary()["evidence"][12] == "strong BDDM"
PYTHON
    user/bin/pybcdm --version
    echo "Fitted the example after installing $(basename "$source")"
done
