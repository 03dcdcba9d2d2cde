# shellcheck shell=bash
# For the scripts that test the release binary. They run in the project's folder, with a temporary one in $work.
cd "$(dirname "$0")/.." || exit
if [[ -z ${DEPQ_CHECK:-} ]]; then
  cargo build --quiet --release
  DEPQ_CHECK=${CARGO_TARGET_DIR:-target}/release/depq-check
fi
DEPQ_CHECK=$(realpath "$DEPQ_CHECK")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The command must exit with $1, and print $2.
expect() {
  local code=0
  "$DEPQ_CHECK" "${@:3}" --out "$work" >"$work/report" || code=$?
  if ((code != $1)) || ! grep -qF "$2" "$work/report"; then
    cat "$work/report"
    echo "depq-check ${*:3} exits $code, and should exit $1 with \"$2\"" >&2
    exit 1
  fi
}
