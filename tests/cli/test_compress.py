import pickle
import re
import zipfile
from pathlib import Path

import ml_dtypes
import numpy as np
import pytest
from safetensors import safe_open
from safetensors.numpy import load_file, save_file

from optuna_ising.decomposition import load


def error(W, approximation):
    W = W.astype(float)
    return np.linalg.norm(W - approximation.astype(float)) / np.linalg.norm(W)


def load_npz(path):
    return {
        k: v.view(ml_dtypes.bfloat16) if v.dtype == "V2" else v for k, v in np.load(path).items()
    }


@pytest.mark.parametrize("suffix", [".safetensors", ".npz"])
def test_a_checkpoint_comes_back_with_its_names_shapes_and_types(cli, rng, suffix):
    tensors = {
        "a/dense": rng.normal(size=(200, 150)).astype(ml_dtypes.bfloat16),
        "conv[red]\x1b": rng.normal(size=(32, 16, 3, 3)).astype(np.float16),
        "bias": rng.normal(size=200).astype(ml_dtypes.bfloat16),
        "steps": np.array(7),
    }
    if suffix == ".npz":
        np.savez("in.npz", **tensors)
    else:
        save_file(tensors, "in.safetensors", {"format": "pt"})
    report = cli(f"compress in{suffix} --bits 3 -o small.safetensors")
    cli(f"decompress small.safetensors -o out{suffix}")
    back = load_npz("out.npz") if suffix == ".npz" else load_file("out.safetensors")
    assert {k: (v.shape, v.dtype) for k, v in back.items()} == {
        k: (v.shape, v.dtype) for k, v in tensors.items()
    }
    assert all(back[name].tobytes() == tensors[name].tobytes() for name in ["bias", "steps"])
    reported = float(re.search(r"a/dense .* ([\d.]+)\n", report)[1])
    assert reported == pytest.approx(error(tensors["a/dense"], back["a/dense"]), abs=1e-3)
    listing = cli("info small.safetensors")
    for text in (report, listing):
        assert f"{Path('small.safetensors').stat().st_size:,} bytes" in text
        assert r"conv[red]\x1b" in text
    if suffix == ".safetensors":
        assert safe_open("out.safetensors", "numpy").metadata() == {"format": "pt"}


def test_a_text_matrix_as_a_spreadsheet_saves_it_gives_the_same_file(cli):
    W = np.loadtxt("W.csv", delimiter=",")
    lines = ["Gewichte", *(";".join(map(repr, row)).replace(".", ",") for row in W.tolist())]
    Path("messy.txt").write_bytes("\r\n".join(lines).encode("utf-16"))
    assert "above the 4 bits" in cli("compress W.csv --bits 4 -o a.safetensors")
    assert "skipped" in cli("compress messy.txt --bits 4 -o b.safetensors")
    assert Path("a.safetensors").read_bytes() == Path("b.safetensors").read_bytes()
    cli("decompress a.safetensors -o back.tsv")
    cli("decompress a.safetensors -o back.npy")
    np.testing.assert_array_equal(np.loadtxt("back.tsv"), np.load("back.npy"))
    assert error(W, np.load("back.npy")) < 0.4


def test_decompose_writes_the_same_format(cli):
    report = cli("decompose W.csv --rank 2 --trials 20 --ternary -o d.safetensors")
    found = load("d.safetensors").relative_error(np.loadtxt("W.csv", delimiter=","))
    assert f"search   {found:.4f}" in report
    assert "ternary, K=2, D=20" in cli("info d.safetensors")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("compress W.csv --bits 7 -o o", "from 0.5 to 6"),
        ("compress W.csv --bits 2 -o W.csv", "overwrite the input"),
        ("compress W.csv --bits 2 -o no/o", "cannot write"),
        ("compress missing.safetensors --bits 2 -o o", "No such file"),
        ("compress old.pkl --bits 2 -o o", "pickle"),
        ("compress model.pt --bits 2 -o o", "pickle"),
        ("compress objects.npz --bits 2 -o o", "pickle"),
        ("compress two.safetensors --bits 2 -o o", "compressed already"),
        ("decompress two.safetensors -o o.npy", "cannot hold 2 tensors"),
        ("decompress two.safetensors -o o.h5", "must end in"),
        ("decompress old.pkl -o o.npy", "pickle"),
        ("info W.csv", "not safetensors"),
        ("info .", "directory"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(cli, command, cause):
    Path("old.pkl").write_bytes(pickle.dumps([1.0]))
    with zipfile.ZipFile("model.pt", "w") as archive:
        archive.writestr("model/data.pkl", pickle.dumps([1.0]))
    np.savez("objects.npz", a=np.array([None]))
    np.savez("two.npz", a=np.ones(2), b=np.ones(3))
    cli("compress two.npz --bits 2 -o two.safetensors")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert cause in cli(command, fails=True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
