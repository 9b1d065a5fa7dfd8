"""The presets of compiled libraries. A server and a reproduction share the text of ``solve``."""

from collections.abc import Iterator
from typing import Any

from pinvlab_audit.targets.compiled import Access, Library
from pinvlab_audit.targets.cutoff import STANDARD, Cutoff
from pinvlab_audit.targets.dialect_c import C, Cpp
from pinvlab_audit.targets.dialect_java import Java
from pinvlab_audit.targets.program import Adapter
from pinvlab_audit.targets.target import PARAMETERS, Target


def _preset(
    name: str, task: str, library: Library, body: str, cutoff: Cutoff | None = None, **limits: Any
) -> Target:
    """`body` holds the statements of ``solve``. For an SVD it fills ``factors``."""
    kind = "const Matrix &" if isinstance(library.dialect, Cpp) else "Matrix "
    parameters = [kind + each for each in PARAMETERS[task]] + ["Matrix factors[]"] * (task == "svd")
    result = {"rank": "int", "svd": "void"}.get(task, "Matrix")
    statements = "".join(f"  {line}\n" for line in body.splitlines())
    solve = f"static {result} solve({', '.join(parameters)}) {{\n{statements}}}"
    return Target(name, task, Adapter(library, solve), cutoff, **limits)


def _version(pattern: str, values: str) -> str:
    return f'length = snprintf(version, sizeof version, "{pattern}", {values});'


def _objects(rows: str, columns: str) -> Access:
    return Access("Matrix({}, {})", rows, columns, "{}({}, {})", "{}({}, {}) = {}")


def _eigen() -> Iterator[Target]:
    eigen = Library(
        "Eigen",
        "libeigen3-dev",
        Cpp(),
        ("Eigen",),
        (),
        "#include <Eigen/QR>\n#include <Eigen/SVD>",
        "typedef Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> Matrix;",
        _objects("{}.rows()", "{}.cols()"),
        _version("Eigen %d.%d.%d", "EIGEN_WORLD_VERSION, EIGEN_MAJOR_VERSION, EIGEN_MINOR_VERSION"),
    )
    # Eigen asserts this precondition. Its other assertions stay on.
    filled = 'if (a.size() == 0) throw std::domain_error("Eigen takes no empty matrix");\n'
    cutoff = Cutoff(epsilons=1, grows="min")  # SVDBase::threshold, and ColPivHouseholderQR's.
    for name in ("BDCSVD", "JacobiSVD"):
        body = f"""{filled}\
Eigen::{name}<Matrix> svd(a, Eigen::ComputeThinU | Eigen::ComputeThinV);
if (svd.info() != Eigen::Success) throw std::runtime_error("info() is not Success");
return svd.solve(b);"""
        yield _preset(f"eigen.{name.lower()}", "lstsq", eigen, body, cutoff)
    body = f"{filled}return a.completeOrthogonalDecomposition().pseudoInverse();"
    yield _preset("eigen.cod", "pinv", eigen, body, cutoff)


def _armadillo() -> Iterator[Target]:
    armadillo = Library(
        "Armadillo",
        "libarmadillo-dev",
        Cpp(),
        ("armadillo", "armadillo_bits"),
        ("armadillo",),
        "#include <armadillo>",
        "typedef arma::Mat<T> Matrix;",
        _objects("{}.n_rows", "{}.n_cols"),
        _version("Armadillo %s", "arma::arma_version::as_string().c_str()"),
    )
    for name, task, call in (
        ("pinv", "pinv", "pinv(a)"),
        ("solve", "lstsq", "solve(a, b, arma::solve_opts::force_approx)"),
        ("rank", "rank", "rank(a)"),
        ("null", "null_space", "null(a)"),
    ):
        yield _preset(f"armadillo.{name}", task, armadillo, f"return arma::{call};", STANDARD)


_PLAIN_MATRIX = """\
typedef struct { int rows, columns; T *at; } Matrix;

static Matrix matrix(int m, int n) { return (Matrix){m, n, zeros((size_t) m * n, sizeof(T))}; }"""


def _plain(at: str) -> Access:
    return Access("matrix({}, {})", "{}.rows", "{}.columns", at, f"{at} = {{3}}")


def _gsl() -> Iterator[Target]:
    gsl = Library(
        "GSL",
        "libgsl-dev",
        C(),
        ("gsl",),
        ("gsl", "gslcblas"),
        "\n".join(f"#include <gsl/gsl_{x}.h>" for x in ("errno", "linalg", "multifit", "version")),
        _PLAIN_MATRIX
        + """
static void on_error(const char *reason, const char *file, int line, int code) { fail(reason); }

static gsl_matrix copied(Matrix x) {
  gsl_matrix copy = gsl_matrix_view_array(matrix(x.rows, x.columns).at, x.rows, x.columns).matrix;
  for (int i = 0; i < x.rows * x.columns; i++) copy.data[i] = x.at[i];
  return copy;
}

static gsl_vector vector(int n) { return gsl_vector_view_array(matrix(n, 1).at, n).vector; }""",
        _plain("{0}.at[{1} * {0}.columns + {2}]"),
        _version("GSL %s", "gsl_version"),
        ("float64",),
    )
    start = """\
int m = a.rows, n = a.columns;
if (m == 0 || n == 0) fail("GSL takes no empty matrix");
gsl_set_error_handler(on_error);
gsl_matrix A = copied(a);
"""
    columns = """\
Matrix x = matrix(n, b.columns);
for (int j = 0; j < b.columns; j++) {{
  gsl_vector y = gsl_vector_view_array_with_stride(b.at + j, b.columns, m).vector;
  gsl_vector c = gsl_vector_view_array_with_stride(x.at + j, b.columns, n).vector;
  {};
}}
"""
    body = f"""{start}\
gsl_matrix covariance = copied(matrix(n, n));
gsl_multifit_linear_workspace *work = gsl_multifit_linear_alloc(m, n);
double squares;
{columns.format("gsl_multifit_linear(&A, &y, &c, &covariance, &squares, work)")}\
gsl_multifit_linear_free(work);
return x;"""
    caveat = "It scales the columns, so it promises no shortest solution."
    yield _preset("gsl.multifit", "lstsq", gsl, body, caveat=caveat, domain=("tall", "full-rank"))
    body = f"""{start}\
gsl_vector tau_q = vector(n), tau_z = vector(n), work = vector(n), residual = vector(m);
gsl_permutation order = {{n, zeros(n, sizeof(size_t))}};
size_t rank;
gsl_linalg_COD_decomp(&A, &tau_q, &tau_z, &order, &rank, &work);
{columns.format("gsl_linalg_COD_lssolve(&A, &tau_q, &tau_z, &order, rank, &y, &c, &residual)")}\
return x;"""
    yield _preset("gsl.cod", "lstsq", gsl, body, domain=("tall",))
    body = f"""{start}\
gsl_matrix V = copied(matrix(n, n));
gsl_vector s = vector(n), work = vector(n);
gsl_linalg_SV_decomp(&A, &V, &s, &work);
gsl_matrix_transpose(&V);
factors[0] = (Matrix){{m, n, A.data}};
factors[1] = (Matrix){{n, 1, s.data}};
factors[2] = (Matrix){{n, n, V.data}};"""
    yield _preset("gsl.svd", "svd", gsl, body, domain=("tall",))


# For each driver: its arguments up to the workspace, and those after that.
_SYSTEM = "&m, &n, &b.columns, A.at, &lda, B.at, &B.rows"
_DRIVERS = {
    "gelsd": (f"{_SYSTEM}, s, &rcond, &rank", "«|rwork, »iwork, &info"),
    "gelss": (f"{_SYSTEM}, s, &rcond, &rank", "«|rwork, »&info"),
    "gelsy": (f"{_SYSTEM}, iwork, &rcond, &rank", "«|rwork, »&info"),
    "gesdd": (
        '"S", &m, &n, A.at, &lda, s, u.at, &lda, vh.at, &ldvh',
        "«|rwork, »iwork, &info, 1",
    ),
}
_REAL_WORK = {
    "gelsd": "1",
    "gelss": "5 * k",
    "gelsy": "2 * n",
    "gesdd": "(size_t) k * (2 * (m + n) + 3 * k + 7)",
}


def _lapack() -> Iterator[Target]:
    for driver, (first, last) in _DRIVERS.items():
        name = f"${{letter}}{driver}_"
        pointers = ["void *"] * (f"{first}, {last}".count(",") + 2 - (driver == "gesdd"))
        declaration = (
            f"void {name}({', '.join(pointers)}«|, void *»{', size_t' * (driver == 'gesdd')});"
        )
        lapack = Library(
            "LAPACK",
            "liblapack-dev",
            C(),
            (),
            ("lapack",),
            "",
            f"""{_PLAIN_MATRIX}

static Matrix padded(Matrix x, int rows) {{
  Matrix copy = matrix(rows, x.columns);
  for (int j = 0; j < x.columns; j++)
    for (int i = 0; i < x.rows && i < rows; i++) AT(copy, i, j) = AT(x, i, j);
  return copy;
}}

// LAPACK's own handler would stop the program, with status 0.
void xerbla_(const char *routine, const int *argument, size_t length) {{
  static char text[80];
  snprintf(text, 80, "XERBLA: argument %d of %.*s", *argument, (int) length, routine);
  fail(text);
}}

{declaration}""",
            _plain("{0}.at[{2} * {0}.rows + {1}]"),
            "int v[3];\n  void ilaver_(int *, int *, int *);\n  ilaver_(v, v + 1, v + 2);\n  "
            + _version("LAPACK %d.%d.%d", "v[0], v[1], v[2]"),
        )
        if driver == "gesdd":
            arguments = "int ldvh = k ? k : 1;\nMatrix u = matrix(m, k), vh = matrix(k, n);"
            answer = (
                "factors[0] = u, factors[1] = matrix(k, 1), factors[2] = vh;\n"
                "for (int i = 0; i < k; i++) factors[1].at[i] = s[i];"
            )
        else:
            arguments = (
                "Matrix B = padded(b, lda > n ? lda : n);\n"
                "Real rcond = B.rows * (sizeof(Real) == 4 ? FLT_EPSILON : DBL_EPSILON);\nint rank;"
            )
            answer = "return padded(B, n);"
        asked = "iwork = zeros(*iwork, sizeof(int));«| rwork = zeros(*rwork + 1, sizeof(Real));»\n"
        body = f"""\
int m = a.rows, n = a.columns, k = m < n ? m : n, lda = m ? m : 1, lwork = -1, info;
Matrix A = padded(a, lda);
{arguments}
Real *s = zeros(k, sizeof(Real))«|, *rwork = zeros({_REAL_WORK[driver]}, sizeof(Real))»;
int *iwork = zeros(8 * n, sizeof(int));
T size;
{name}({first}, &size, &lwork, {last});
lwork = (int) (creal(size) * (1 + FLT_EPSILON));  // In single precision it may be rounded down.
{asked * (driver == "gelsd")}\
T *work = zeros(lwork, sizeof(T));
{name}({first}, work, &lwork, {last});
if (info) fail(info < 0 ? "INFO is negative" : "INFO is positive: no convergence");
{answer}"""
        task, cutoff = ("svd", None) if driver == "gesdd" else ("lstsq", STANDARD)
        yield _preset(f"lapack.{driver}", task, lapack, body, cutoff)


def _commons_math() -> Iterator[Target]:
    commons = Library(
        "Commons Math",
        "libcommons-math3-java",
        Java(),
        ("commons-math3",),
        (),
        "import org.apache.commons.math3.linear.*;",
        "",
        Access(
            "new Array2DRowRealMatrix({}, {})",
            "{}.getRowDimension()",
            "{}.getColumnDimension()",
            "{}.getEntry({}, {})",
            "{}.setEntry({}, {}, {})",
            "RealMatrix",
        ),
        '"Commons Math $release"',
        ("float64",),
    )
    # The field tol of SingularValueDecomposition is at least the root of the least normal number.
    cutoff = Cutoff(epsilons=1, grows=True, atol=2.0**-511)
    solver = "return new SingularValueDecomposition(a).getSolver()"
    yield _preset("commons-math.pinv", "pinv", commons, f"{solver}.getInverse();", cutoff)
    yield _preset("commons-math.solve", "lstsq", commons, f"{solver}.solve(b);", cutoff)
    body = """\
SingularValueDecomposition svd = new SingularValueDecomposition(a);
factors[0] = svd.getU();
factors[1] = new Array2DRowRealMatrix(svd.getSingularValues());
factors[2] = svd.getVT();"""
    yield _preset("commons-math.svd", "svd", commons, body)


def _ejml() -> Iterator[Target]:
    ejml = Library(
        "EJML",
        "libejml-java",
        Java(),
        ("ejml-core", "ejml-ddense", "ejml-fdense"),
        (),
        "import org.ejml.data.*;\nimport org.ejml.dense.row.*;",
        "",
        Access(
            "new ${{LETTER}}MatrixRMaj({}, {})",
            "{}.numRows",
            "{}.numCols",
            "{}.get({}, {})",
            "{}.set({}, {}, {})",
            "${LETTER}MatrixRMaj",
        ),
        '"EJML " + org.ejml.EjmlVersion.VERSION',
        ("float64", "float32"),
    )
    body = "Matrix x = NEW(a.numCols, a.numRows);\nCommonOps_${LETTER}DRM.pinv(a, x);\nreturn x;"
    yield _preset("ejml.pinv", "pinv", ejml, body, STANDARD)  # SolvePseudoInverseSvd's threshold.
    body = """\
Matrix u = NEW(1, 1), vt = NEW(1, 1);
${LETTER}GrowArray s = new ${LETTER}GrowArray();
if (!SingularOps_${LETTER}DRM.svd(a, u, s, vt)) throw new ArithmeticException("svd returned false");
factors[0] = u;
factors[1] = Matrix.wrap(s.length, 1, s.data);
factors[2] = vt;"""
    yield _preset("ejml.svd", "svd", ejml, body)


def compiled_presets() -> Iterator[Target]:
    """List them. Nothing is looked for or built here."""
    for group in (_eigen, _armadillo, _gsl, _lapack, _commons_math, _ejml):
        yield from group()
