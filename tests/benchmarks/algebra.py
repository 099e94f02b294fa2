"""The exact side beside GAP, as ratios from one run. Needs GAP with the packages Cryst and Polycyclic."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

import sympy

from rfm_algebra import Group, catalogue, first_homology, invariant_metric, moduli_space_metric
from rfm_algebra._elements.rotations import rotation_of

sys.path.insert(0, str(Path(__file__).parents[1]))
from manifolds import T6_Z8, T7_Z8, T7_Z8_METRIC, T7_Z8_MODULI

GAP_PROGRAM = """
LoadPackage("cryst");; LoadPackage("polycyclic");; SetPrintFormattingStatus("*stdout*", false);

WithPackages := function(generators)
  local translations, i, matrix, group;
  translations := [];
  for i in [1 .. 5] do
    matrix := IdentityMat(6); matrix[6][i] := 1; Add(translations, matrix);
  od;
  group := Image(IsomorphismPcpGroup(AffineCrystGroupOnRight(Concatenation(generators, translations))));
  if not IsTorsionFree(group) then Error("torsion"); fi;
  return AbelianInvariants(group);
end;;

# Homology alone: one relation for each edge of the holonomy's Cayley graph, and those of the lattice.
FromPresentation := function(generators)
  local n, elements, rotations, words, relations, i, j, product, word, place, divisors;
  n := Length(generators);
  elements := [IdentityMat(6)]; rotations := [IdentityMat(5)]; words := [ListWithIdenticalEntries(n, 0)];
  relations := [ListWithIdenticalEntries(5 + n, 0)];
  for product in generators do
    Append(relations, List(product{[1 .. 5]}{[1 .. 5]} - IdentityMat(5), r -> Concatenation(r, words[1])));
  od;
  i := 0;
  while i < Length(elements) do
    i := i + 1;
    for j in [1 .. n] do
      product := generators[j] * elements[i]; word := ShallowCopy(words[i]); word[j] := word[j] + 1;
      place := Position(rotations, product{[1 .. 5]}{[1 .. 5]});
      if place = fail then
        Add(elements, product); Add(rotations, product{[1 .. 5]}{[1 .. 5]}); Add(words, word);
      else
        Add(relations, Concatenation((product[6] - elements[place][6]){[1 .. 5]}, words[place] - word));
      fi;
    od;
  od;
  divisors := Filtered(ElementaryDivisorsMat(Set(relations)), d -> d <> 0);
  return Concatenation(ListWithIdenticalEntries(5 + n - Length(divisors), 0), divisors);
end;;

for method in [WithPackages, FromPresentation] do
  method(groups[Length(groups)]);
  start := Runtime(); results := List(groups, method); Print(Runtime() - start, "\\n");
  for result in results do Print(JoinStringsWithSeparator(List(result, String), " "), "\\n"); od;
od;
QUIT;
"""


def prime_powers(factors):
    powers = (p**e for n in factors if n for p, e in sympy.factorint(n).items())
    return sorted([*powers, *(n for n in factors if not n)])


def ours(plain):
    """Seconds, from cold caches, to build each group, test freeness and find first homology; and that."""
    rotation_of.cache_clear()
    start = time.process_time()
    groups = [Group(generators, dimension=5) for generators in plain]
    found = [(group.acts_freely(), first_homology(group)) for group in groups]
    seconds = time.process_time() - start
    assert all(free for free, _ in found)
    return seconds, [prime_powers([0] * rank + list(torsion)) for _, (rank, torsion) in found]


def in_gap(plain, expected):
    """The seconds that each of GAP's two ways takes, without its start; both must agree with us."""
    on_the_right = [
        [[*([*column, 0] for column in zip(*rotation, strict=True)), [*shift, 1]] for rotation, shift in row]
        for row in plain
    ]
    program = f"groups := {on_the_right};;\n".replace("'", "") + GAP_PROGRAM
    output = subprocess.run(["gap", "-q", "-b"], input=program, capture_output=True, text=True, check=True)
    lines = output.stdout.splitlines()
    for start in 0, len(plain) + 1:
        rows = lines[start + 1 : start + 1 + len(plain)]
        assert [prime_powers(list(map(int, row.split()))) for row in rows] == expected, output.stderr
        yield int(lines[start]) / 1000


def seconds_for_moduli_space(*arguments):
    start = time.process_time()
    moduli_space_metric(11, *arguments)
    return time.process_time() - start


def main():
    plain = [
        [
            ([list(map(int, row)) for row in g.rotation.tolist()], list(map(str, g.shift)))
            for g in group.generators
        ]
        for group in catalogue.flat_manifolds(5, orientable=True)
    ]
    seconds, homology = ours(plain)
    print(f"| {len(plain)} orientable 5-manifolds | ms a group | over ours |\n|---|---|---|")
    print(f"| ours: group, freeness, homology | {1000 * seconds / len(plain):.2f} | 1 |", flush=True)
    if shutil.which("gap"):
        names = "GAP with Cryst and Polycyclic: the same", "GAP from a presentation: homology alone"
        for name, time_taken in zip(names, in_gap(plain, homology), strict=True):
            print(f"| {name} | {1000 * time_taken / len(plain):.2f} | {time_taken / seconds:.2f} |")
    else:
        print("| GAP is not installed | | |")

    metrics = {invariant_metric(g) for k in range(1, 6) for g in catalogue.flat_manifolds(k, orientable=True)}
    print("\n| moduli_space_metric | seconds |\n|---|---|")
    slowest = max(map(seconds_for_moduli_space, metrics))
    print(
        f"| slowest of the {len(metrics)} invariant metrics of orientable manifolds, k <= 5 | {slowest:.2f} |"
    )
    for name, group in ("T6/Z8", T6_Z8), ("T7/Z8", T7_Z8), ("T6", Group([], 6)), ("T7", Group([], 7)):
        print(f"| {name} | {seconds_for_moduli_space(invariant_metric(group)):.2f} |", flush=True)
    print(f"| T7/Z8 in R, u, w, zeta | {seconds_for_moduli_space(T7_Z8_METRIC, T7_Z8_MODULI):.2f} |")


if __name__ == "__main__":
    main()
