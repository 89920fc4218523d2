name: CI
on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
      - uses: mamba-org/setup-micromamba@v2
      - run: bash .ci/run

  package:
    if: startsWith(github.ref, 'refs/tags/')
    needs: test
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, ubuntu-22.04-arm, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - uses: arduino/setup-protoc@v3
        with:
          repo-token: ${{ github.token }}
      - name: Build the wheel, and take the binary from it
        run: |
          rustup toolchain install 1.95.0 --profile minimal
          pip install maturin
          RUSTUP_TOOLCHAIN=1.95.0 maturin build --out dist
          pip install dist/*.whl
          joincheck --config fixtures/joincheck.toml
          python -c "import joincheck; assert joincheck.check('fixtures/orders.csv', 'fixtures/customers.csv', on='customer_id')"
          python -m zipfile --extract dist/*.whl wheel
          cp LICENSE wheel/*.data/scripts/
          tar -czf "dist/joincheck-$RUNNER_OS-$RUNNER_ARCH.tar.gz" -C wheel/*.data/scripts .
      - uses: actions/upload-artifact@v6
        with:
          name: joincheck-${{ matrix.os }}
          path: dist
