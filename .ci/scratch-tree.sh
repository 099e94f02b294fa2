# Sourced by the scripts here: moves into a copy of the tree, under $scratch, which goes when the script ends.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/tree"
git ls-files -z --cached --others --exclude-standard | tar --null --ignore-failed-read -T - -cf - | tar -xf - -C "$scratch/tree"
cd "$scratch/tree"
export PIP_QUIET=1
