# The README's test commands, on each system and on the oldest and newest Python that it names.
name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    env:
      # The runners come with Chrome, which is on PATH on Linux only.
      PORTCORE_CHROMIUM: >-
        ${{ matrix.os == 'macos-latest' && '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome'
        || matrix.os == 'windows-latest' && 'C:\Program Files\Google\Chrome\Application\chrome.exe'
        || '/usr/bin/google-chrome' }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      - if: runner.os != 'Windows'
        run: make test
      - if: runner.os == 'Windows'
        shell: cmd
        run: |
          py -${{ matrix.python }} -m venv .venv || exit /b
          .venv\Scripts\pip install -c constraints.txt -e ".[dev]" || exit /b
          .venv\Scripts\portcore compile || exit /b
          .venv\Scripts\pytest -n auto
