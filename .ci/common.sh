# What the scripts in this folder share.

checkout=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
cache=${XDG_CACHE_HOME:-$HOME/.cache}/urbanmorph-ci
mkdir -p "$cache"
tested_versions=$checkout/qgis_plugin/tested-versions.txt
qgis_packages=(qgis python3-qgis qgis-providers python3-venv xvfb xauth)

fail() {
    echo "$*" >&2
    exit 1
}

# Install Debian packages on the host. Stages that overlap take turns, since apt would refuse the second.
apt_install() (
    exec 8>"$cache/apt.lock" && flock 8
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
)

# cached VARIABLE NAME INPUTS MAKER: set VARIABLE to the folder that `MAKER FOLDER` fills.
# It is made once for each text of INPUTS and of the function MAKER, and again if that was interrupted.
cached() {
    local folder
    folder=$cache/$2-$({ echo "$3" && declare -f "$4"; } | sha256sum | cut -c 1-12)
    (
        exec 9>"$folder.lock" && flock 9
        [[ -e $folder.whole ]] && exit
        echo "Making $folder" >&2
        rm -rf --one-file-system "$folder"
        "$4" "$folder" >&2 </dev/null 9>&-
        touch "$folder.whole"
    )
    printf -v "$1" %s "$folder"
}

# `uv pip install`, which is quicker than pip and can install for another system.
uv_install() {
    local tools
    make_tools() { python3 -m venv "$1" && "$1/bin/pip" install -q uv; }
    cached tools tools "$(python3 -V)" make_tools
    "$tools/bin/uv" pip install -q --no-python-downloads "$@"
}

# What the project and its tests need, one to a line.
declared_dependencies() {
    python3 -c 'import sys, tomllib
project = tomllib.load(sys.stdin.buffer)["project"]
extras = [project["optional-dependencies"][name] for name in ("osm", "simplify", "cluster", "test")]
print(*sum(extras, project["dependencies"]), sep="\n")' <"$checkout/pyproject.toml"
}
