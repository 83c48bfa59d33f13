# Not yet run. Only the wheel for Linux on x86-64 has been built and tested, and that by hand.
#
# Builds one stable-ABI wheel for each system, tries it, and keeps it as an artifact. It publishes
# nothing.
name: Wheels (not yet run)

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.10"
      - uses: PyO3/maturin-action@v1
        with:
          args: --out dist
          manylinux: "2_28"
      - name: Run the first example, by the command and from Python
        shell: bash
        run: |
          pip install dist/*.whl
          cd "$RUNNER_TEMP"
          atwood new rayleigh-taylor
          atwood run rayleigh-taylor.toml
          python -c "import atwood; atwood.run(atwood.Case.example('rayleigh-taylor'), 'python')"
          cmp python/history.csv results/rayleigh-taylor/history.csv
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.runner }}
          path: dist/*.whl
