"""How a reproduction in C, C++ or Java judges its answer.

The three share their loops and arithmetic, so one text serves all. It is completed by `$names`,
and by the words in capitals, which stand for a library's way to reach its matrices.
"""

# Arrays of double precision, row by row. A program gets those of these functions that it calls.
HELPERS = {
    "skewness": """\
// The norm of Q^H Q - I over that of I.
static double skewness($array q, int m, int n) {
  $array identity = ZEROS(n * n);
  for (int i = 0; i < n; i++) identity[i * n + i] = 1;
  return n == 0 ? 0 : off(times(adjoint(q, m, n), q, n, m, n), identity, n * n);
}""",
    "off": """\
// The norm of P - Q over that of Q.
static double off($array p, $array q, int count) {
  double error = 0, size = 0;
  for (int i = 0; i < count; i++) {
    error = hypot(error, $abs(p[i] - q[i]));
    size = hypot(size, $abs(q[i]));
  }
  return error == 0 ? 0 : error / size;
}""",
    "times": """\
static $array times($array p, $array q, int m, int k, int n) {
  $array product = ZEROS(m * n);
  for (int i = 0; i < m; i++)
    for (int l = 0; l < k; l++)
      for (int j = 0; j < n; j++) product[i * n + j] += p[i * k + l] * q[l * n + j];
  return product;
}""",
    "adjoint": """\
static $array adjoint($array p, int m, int n) {
  $array result = ZEROS(m * n);
  for (int i = 0; i < m * n; i++) result[i % n * m + i / n] = $conj(p[i]);
  return result;
}""",
    "widened": """\
static $array widened(Matrix x, double scale) {
  int m = ROWS(x), n = COLUMNS(x);
  $array wide = ZEROS(m * n);
  for (int i = 0; i < m; i++)
    for (int j = 0; j < n; j++) wide[i * n + j] = ($wide) AT(x, i, j) / scale;
  return wide;
}""",
    "is_finite": """\
static $bool is_finite(Matrix x) {
  for (int i = 0; i < (int) ROWS(x); i++)
    for (int j = 0; j < (int) COLUMNS(x); j++)
      if (!($abs(($wide) AT(x, i, j) / 2.0) < $infinity)) return false;
  return true;
}""",
    "at_most": """\
static void at_most($text what, double found, double allowed) {
  $printf("%s: %.3g, where rounding explains at most %.3g\\n", what, found, allowed);
  if (!(found <= allowed)) $exit(1);
}""",
    "require": """\
static void require($bool holds, $text fault) {
  if (holds) return;
  $printf("%s\\n", fault);
  $exit(1);
}""",
}

CHECKS = {
    "returns": '$printf("it returned\\n");',
    "distance": """\
require(ROWS(x) == $rows && COLUMNS(x) == $columns, "wrong shape");
double error = 0;
for (int i = 0; i < $rows; i++)
  for (int j = 0; j < $compared; j++)
    error = hypot(error, $abs((($wide) AT(x, i, $column) - expected[i * $compared + j]) / $scale));
at_most("error", error, $allowed);""",
    "penrose": """\
int m = $m, n = $n;
double limits[] = {$penrose};
require(ROWS(x) == $n && COLUMNS(x) == $m, "wrong shape");
$array A = widened(a, 1), X = widened(x, 1);
$array AX = times(A, X, m, n, m), XA = times(X, A, n, m, n);
at_most("AXA - A", off(times(A, XA, m, n, n), A, m * n), limits[0]);
at_most("XAX - X", off(times(XA, X, n, n, m), X, m * n), limits[1]);
at_most("(AX)^H - AX", off(adjoint(AX, m, m), AX, m * m), limits[2]);
at_most("(XA)^H - XA", off(adjoint(XA, n, n), XA, n * n), limits[3]);""",
    "rank": """\
int ranks[] = {$ranks}, right = 0;
for (int i = 0; i < $accepted; i++) right += x == ranks[i] ? 1 : 0;
$printf("rank %d\\n", x);
require(right > 0, "the right rank is among: $ranks");""",
    "null_space": """\
int m = $m, n = $n, k = COLUMNS(x), widths[] = {$widths};
double images[] = {$images}, allowed = -1, image = 0;
for (int i = 0; i < $accepted; i++) allowed = k == widths[i] ? images[i] : allowed;
require(ROWS(x) == $n && allowed >= 0, "wrong shape; the right width is among: $widths");
$array N = widened(x, 1), AN = times(widened(a, $scale), N, m, n, k);
for (int i = 0; i < m * k; i++) image = hypot(image, $abs(AN[i]));
at_most("AN", image, allowed);
at_most("N^H N - I", skewness(N, n, k), $limit);""",
    "svd": """\
int m = $m, n = $n, k = $k;
Matrix u = x[0], s = x[1], vh = x[2];
require(ROWS(u) == $m && COLUMNS(u) == $k && ROWS(s) == $k, "wrong shapes");
require(ROWS(vh) == $k && COLUMNS(vh) == $n, "wrong shapes");
$array A = widened(a, $scale), U = widened(u, 1), S = widened(s, $scale), VH = widened(vh, 1);
for (int i = 0; i < k; i++)
  require($part(S[i]) >= (i + 1 < k ? $part(S[i + 1]) : 0), "the values do not descend to 0");
at_most("U^H U - I", skewness(U, m, k), $limit);
at_most("V^H V - I", skewness(adjoint(VH, k, n), n, k), $limit);
for (int i = 0; i < m * k; i++) U[i] *= S[i % k];
$array product = times(U, VH, m, k, n);
double error = 0;
for (int i = 0; i < m * n; i++) error = hypot(error, $abs(A[i] - product[i]));
at_most("A - U S V^H", error, $allowed);""",
}
FINITE = {"rank": "true", "svd": "is_finite(x[0]) && is_finite(x[1]) && is_finite(x[2])"}
