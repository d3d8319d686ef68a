"""The guarantee and the H-dual of PyTorch's own SGD with Nesterov momentum; and why Adam gets none.

It needs PyTorch, which pepit-hduality does not install.
"""

import sys
from functools import partial

import pepit_hduality as hd

try:
    import torch
except ImportError:
    sys.exit("This example needs PyTorch: pip install torch")

L, N = 4, 10


def train(make_optimizer, gradient, start):
    """N steps on the full gradient. The start is in float64, and the parameter must stay so."""
    x = torch.tensor(start, requires_grad=True)
    optimizer = make_optimizer([x])
    for _ in range(N):
        x.grad = torch.tensor(gradient(x.detach().numpy()))
        optimizer.step()
    return x.detach().numpy()


sgd = partial(torch.optim.SGD, lr=0.5 / L, momentum=0.5, nesterov=True)
print(hd.dualize(hd.Problem(partial(train, sgd), hd.SmoothConvex(L), "DS")))

for name, other in {"Adam": torch.optim.Adam, "SGD with weight decay": partial(sgd, weight_decay=1e-8)}.items():
    try:
        hd.Problem(partial(train, other), hd.SmoothConvex(L), "DS")
    except hd.UnsupportedModelError as error:
        print(f"\n{name} is refused. {error}")
