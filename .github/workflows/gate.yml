name: gate

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 3 * * *"

permissions:
  contents: read

jobs:
  gate:
    name: shard ${{ matrix.shard }}
    runs-on: ubuntu-latest
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3, 4]
    env:
      SHARD: ${{ matrix.shard }}/${{ strategy.job-total }}
      # The nightly run is a long campaign with a new seed.
      ROUNDS: ${{ github.event_name == 'schedule' && 1000 || 5 }}
      SEED: ${{ github.event_name == 'schedule' && github.run_number || 0 }}
    steps:
      - uses: actions/checkout@v4
      - run: cargo build --release --locked
      - run: >-
          target/release/depq-check gate --shard "$SHARD" --rounds "$ROUNDS" --seed "$SEED"
          --timeout 20m --junit depq-check-out/junit.xml
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: gate-${{ matrix.shard }}
          path: depq-check-out
