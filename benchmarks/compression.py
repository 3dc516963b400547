"""Error against size, whole models, speed and memory of `compress`, and the speed of products."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

import numpy as np
from safetensors.numpy import load_file

from benchmarks import quantisers
from benchmarks.harness import argument_parser, in_new_process, peak_megabytes, print_table
from optuna_ising.cli import main as command
from optuna_ising.decomposition import Decomposition, compress, load, save

RATES = [0.5, 1, 2, 3, 4, 5, 6]


def file_bits(result, n_weights: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        save(result, path := Path(folder, "w.safetensors"))
        return 8 * path.stat().st_size / n_weights


def rate_distortion(W: np.ndarray, path: Path) -> None:
    import matplotlib.pyplot as plt

    def ours(bits: float, ternary: bool) -> quantisers.Result:
        return file_bits(result := compress(W, bits, ternary), W.size), result.to_dense()

    methods = {
        "compress": [ours(bits, False) for bits in RATES],
        "compress, ternary": [ours(bits, True) for bits in RATES],
        "greedy": [quantisers.greedy_pieces(W, bits) for bits in [1, 2, 3, 4]],
        "truncated SVD": [quantisers.truncated_svd(W, bits) for bits in RATES],
        "rounding in groups of 128": [quantisers.rounding(W, bits) for bits in range(2, 7)],
        "k-means product quantisation": [quantisers.product_quantisation(W, b) for b in RATES[:-1]],
        "GGUF Q4_0": [quantisers.q4_0(W)],
    }
    figure, axis = plt.subplots(figsize=(8, 5), layout="constrained")
    for name, results in methods.items():
        points = [(bits, np.linalg.norm(W - V) / np.linalg.norm(W)) for bits, V in results]
        print(f"{name}:", ", ".join(f"{error:.4f} at {bits:.3f}" for bits, error in points))
        axis.semilogy(*np.transpose(points), "o-", label=name, linewidth=1 + (name == "compress"))
    axis.semilogy([0, 6.3], [1, 2**-6.3], "k:", label="limit for independent Gaussians")
    axis.set(xlabel="bits a weight", ylabel="relative error", title="VGG16's last layer")
    axis.legend()
    figure.savefig(path, dpi=90)


def whole_model(tensors: dict[str, np.ndarray], rates: list[int], minilm: Path | None) -> None:
    rows, count = [], sum(tensor.size for tensor in tensors.values())
    for bits in rates:
        start = time.perf_counter()
        result = compress(tensors, bits)
        seconds = time.perf_counter() - start
        ours = {k: d.to_dense() for k, d in result.items() if isinstance(d, Decomposition)}
        rounded = {name: quantisers.rounding(tensors[name], bits)[1] for name in ours}
        sizes = {f"compress ({seconds:.0f} s)": file_bits(result, count), "rounding": bits + 0.25}
        for (method, size), changed in zip(sizes.items(), [ours, rounded], strict=True):
            errors = np.array([np.linalg.norm(tensors[k] - changed[k]) for k in changed])
            norms = np.array([np.linalg.norm(tensors[k]) for k in changed])
            total, worst = np.linalg.norm(errors) / np.linalg.norm(norms), (errors / norms).max()
            rows.append([method, f"{size:.3f}", f"{total:.3f}", f"{worst:.3f}"])
            if minilm:
                from benchmarks.minilm import embeddings

                before, after = embeddings(tensors, minilm), embeddings(tensors | changed, minilm)
                cosines = np.vecdot(before, after)
                rows[-1].append(f"{cosines.mean():.3f} ({cosines.min():.3f})")
    header = ["Method", "Bits", "Relative error", "Worst tensor", "Cosine: mean (least)"]
    print_table(header[: len(rows[0])], rows)


def time_command(source: Path, output: Path) -> tuple[float, float]:
    compress(np.eye(40), 2)  # loads the compiled code
    start = time.perf_counter()
    assert command(["compress", str(source), "--bits", "2", "-o", str(output)]) == 0
    return time.perf_counter() - start, peak_megabytes()


def speed() -> None:
    rng, rows = np.random.default_rng(0), []
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "W.npy"), Path(folder, "W.safetensors")
        for shape in [(4096, 1000), (4096, 10_000), (4096, 4096)]:
            np.save(source, W := rng.standard_normal(shape, np.float32))
            seconds, peak = in_new_process(time_command, source, output)
            rows.append([shape, f"{seconds:.1f}", f"{W.size / seconds:,.0f}", f"{peak:.0f}"])
        packed = load(output)
    print_table(["Shape", "Seconds", "Weights a second", "Peak MB"], rows)
    x, X = rng.standard_normal(4096, np.float32), rng.standard_normal((64, 4096), np.float32)
    products = {"W @ x": lambda A: A @ x, "x @ W": lambda A: x @ A, "64 vectors": lambda A: X @ A}
    rows = []
    for name, product in products.items():
        dense, ours = (median_milliseconds(product, matrix) for matrix in (W, packed))
        rows.append([name, f"{dense:.2f}", f"{ours:.2f}", f"{dense / ours:.2f}"])
    print_table(["4096 × 4096", "NumPy float32, ms", "Packed, ms", "Ratio"], rows)


def median_milliseconds(function, argument) -> float:
    times, end = [], time.perf_counter() + 2
    while (start := time.perf_counter()) < end:
        function(argument)
        times.append(time.perf_counter() - start)
    return 1e3 * np.median(times)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--minilm", type=Path, help="a folder that holds all-MiniLM-L6-v2")
    args = parser.parse_args()
    args.results.mkdir(parents=True, exist_ok=True)
    rate_distortion(np.load(args.data / "vgg16_fc8.npy"), args.results / "rate-distortion.png")
    whole_model(dict(np.load(args.data / "mnist_convnet.npz")), [2, 3], None)
    if args.minilm:
        whole_model(load_file(args.minilm / "model.safetensors"), [2, 3], args.minilm)
    speed()


if __name__ == "__main__":
    main()
