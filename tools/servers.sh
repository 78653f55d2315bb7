#!/bin/sh
# Installs the servers that some tests talk to into a folder: servers.sh FOLDER
# MongoDB and SeaweedFS come from conda-forge, and Azurite from npm. Without an installer, their tests are skipped.
set -eu
folder=$1

if [ ! -x "$folder/conda/bin/weed" ]; then
    if conda=$(command -v micromamba || command -v mamba || command -v conda); then
        "$conda" create --quiet --yes --prefix "$folder/conda" --override-channels -c conda-forge mongodb seaweedfs
    else
        echo "MongoDB and SeaweedFS need micromamba or conda to be installed." >&2
    fi
fi

if [ ! -x "$folder/node_modules/.bin/azurite-blob" ]; then
    if command -v npm >/dev/null; then
        npm install --silent --no-audit --no-fund --ignore-scripts --prefix "$folder" azurite@3
    else
        echo "Azurite needs npm to be installed." >&2
    fi
fi
