"""One run of libFuzzer. Its corpus and any failing input are kept in .fuzz_cache/."""

from pathlib import Path

import atheris

CACHE = Path(__file__).parents[2] / ".fuzz_cache"


def fuzz(target, seeds, words, arguments):
    folder = CACHE / Path(arguments[0]).stem
    (folder / "corpus").mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(seeds):
        (folder / "corpus" / f"seed-{index}").write_bytes(seed)
    options = [f"-artifact_prefix={folder}/", "-timeout=30", "-print_final_stats=1"]
    if words:
        (folder / "words").write_text("".join(f'"{word}"\n' for word in words))
        options.append(f"-dict={folder / 'words'}")
    atheris.Setup([arguments[0], *options, *arguments[1:], str(folder / "corpus")], target)
    atheris.Fuzz()
