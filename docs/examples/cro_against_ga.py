"""CRO against the DEAP GA on two built-in problems, with a report."""

from comparisons import compare

found = compare(["tsp", "knapsack"], ["cro", "ga"], seeds=6, evaluations=1000, out="cro-against-ga")
print(found.to_markdown())
