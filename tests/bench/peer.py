"""The workloads that are raced against eLucid8, in its own language. `{more}` is n + 1."""

PROGRAMS = {
    "heat": """
start = restrict mod(#x * 7 + #y * 13, 101) to (x : 256, y : 256) end
plate = restrict start fby.t (if #x == 0 or #y == 0 or #x == 255 or #y == 255 then plate
    else 0.25 * (plate[x = #x - 1] + plate[x = #x + 1] + plate[y = #y - 1] + plate[y = #y + 1]))
  to (t : {more}, x : 256, y : 256) end
answer = sum plate[t = {n}] over (x : 256, y : 256) end
""",
    "lcs": """
left = mod(#i * #i + 3 * #i, 7)
right = mod(#j * #j * #j + #j, 7)
common = restrict (if #i == 0 or #j == 0 then 0
    else if left == right then common[i = #i - 1, j = #j - 1] + 1
    else max(common[i = #i - 1], common[j = #j - 1]))
  to (i : {more}, j : {more}) end
answer = common[i = {n}, j = {n}]
""",
    "matmul": """
left = restrict sin(#i + 2 * #k) to (i : {n}, k : {n}) end
right = restrict cos(3 * #k - #j) to (k : {n}, j : {n}) end
entry = approx_sum left * right over (k : {n}) end
answer = sum entry * entry over (i : {n}, j : {n}) end
""",
    "fib": """
fun fibonacci(m) = if m < 2 then m else fibonacci(m - 1) + fibonacci(m - 2)
answer = fibonacci({n})
""",
}
