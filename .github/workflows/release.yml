# Untried: this workflow has never run. See docs/platforms.md for what has.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - name: The wheel, and the plugin's zip made from it
        run: |
          python -m pip install --constraint requirements.lock build bandit
          python -m build --wheel
          python -m pip install --constraint requirements.lock dist/*.whl
          lobstergis qgis package --out dist --email "$EMAIL" \
            --repository "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY"
          python -m zipfile -e dist/*.zip plugin
          bandit -q -r plugin
        env:
          EMAIL: ${{ vars.PLUGIN_EMAIL }}
      - name: A draft release, for a maintainer to publish
        if: github.ref_type == 'tag'
        run: |
          test "$(lobstergis --version)" = "lobstergis ${GITHUB_REF_NAME#v}"
          gh release create "$GITHUB_REF_NAME" dist/*.whl dist/*.zip --draft --notes-file CHANGELOG.md
        env:
          GH_TOKEN: ${{ github.token }}

  # These two use other people's services, so a failure does not hold the release up.
  live-fetch:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python run.py map --bathymetry gebco --bounds=-67,44.5,-66,45 --out gebco
      - if: ${{ !cancelled() }}
        run: |
          python run.py fetch --bounds=-67,44.5,-66,45 --annual
          python run.py map --config "$LOBSTERGIS_CACHE/downloads/67W_44.5N_66W_45N/study.toml" --out fetched
        env:
          LOBSTERGIS_CACHE: ${{ runner.temp }}/cache

  downloaded-python:
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-15]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: The plugin's engine, from the Python that uv downloads
        run: |
          python -m pip install "$(grep -o 'uv==[0-9.]*' lobstergis/qgis/engine/pythons.py)"
          python -m uv python install 3.13 --install-dir ../python --no-cache --no-bin --no-registry --system-certs
          if [ "$RUNNER_OS" = Windows ]; then program=python.exe; else program=bin/python3; fi
          python lobstergis/qgis/engine/install.py ../python/cpython-3.13.*/"$program" ../engine .
