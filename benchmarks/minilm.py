"""all-MiniLM-L6-v2's sentence embeddings in NumPy, to see how far compression moves them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy.special import erf, softmax

SENTENCES = [
    "The cat slept on the warm windowsill all afternoon.",
    "A kitten was napping in the sun.",
    "Interest rates rose for the third time this year.",
    "The central bank made borrowing dearer again.",
    "Add two eggs and beat until the batter is smooth.",
    "How do I reset the password of my router?",
    "The train to Osaka leaves from platform four.",
    "Simulated annealing escapes local minima by accepting worse moves.",
    "She scored twice in the last ten minutes of the final.",
    "Heavy snow is expected in the mountains tonight.",
    "The patient reported a mild headache and no fever.",
    "This agreement may be ended with thirty days of notice.",
]


def embeddings(weights: Mapping[str, np.ndarray], folder: Path) -> np.ndarray:
    pieces = (folder / "vocab.txt").read_text(encoding="utf-8").split("\n")
    ids = {piece: index for index, piece in enumerate(pieces)}
    pooled = np.array([_encode(weights, _tokens(text, ids)).mean(0) for text in SENTENCES])
    return pooled / np.linalg.norm(pooled, axis=1, keepdims=True)


def _tokens(text: str, ids: Mapping[str, int]) -> list[int]:
    """WordPiece, for plain English: the longest known piece first."""
    pieces = []
    for word in re.findall(r"\w+|\S", text.lower()):
        prefix = ""
        while word:
            end = max(n for n in range(1, len(word) + 1) if prefix + word[:n] in ids)
            pieces.append(prefix + word[:end])
            word, prefix = word[end:], "##"
    return [ids[piece] for piece in ["[CLS]", *pieces, "[SEP]"]]


def _encode(weights: Mapping[str, np.ndarray], tokens: list[int]) -> np.ndarray:
    def dense(name: str, x: np.ndarray) -> np.ndarray:
        return x @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    def normalise(name: str, x: np.ndarray) -> np.ndarray:
        x = (x - x.mean(1, keepdims=True)) / np.sqrt(x.var(1, keepdims=True) + 1e-12)
        return x * weights[f"{name}.LayerNorm.weight"] + weights[f"{name}.LayerNorm.bias"]

    rows = {"word": tokens, "position": range(len(tokens)), "token_type": [0]}
    x = sum(weights[f"embeddings.{kind}_embeddings.weight"][list(r)] for kind, r in rows.items())
    x = normalise("embeddings", x)
    for layer in (f"encoder.layer.{index}" for index in range(6)):
        q, k, v = (
            dense(f"{layer}.attention.self.{part}", x).reshape(-1, 12, 32).swapaxes(0, 1)
            for part in ("query", "key", "value")
        )
        mixed = (softmax(q @ k.swapaxes(1, 2) / 32**0.5, -1) @ v).swapaxes(0, 1).reshape(x.shape)
        x = normalise(
            f"{layer}.attention.output", x + dense(f"{layer}.attention.output.dense", mixed)
        )
        inner = dense(f"{layer}.intermediate.dense", x)
        inner *= (1 + erf(inner / 2**0.5)) / 2
        x = normalise(f"{layer}.output", x + dense(f"{layer}.output.dense", inner))
    return x
