using MathNet.Numerics.LinearAlgebra;
using RbmFunctional.Core;
using RbmFunctional.Engine;
using Mat = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Vec = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace RbmFunctional.Twin;

/// <summary>The method's formulas as they are written, with every derivative tensor and the whole matrix K.</summary>
public sealed class Slow
{
    private readonly Spec spec;
    private readonly double[] theta;
    private readonly Layout layout;
    private readonly int p;
    private readonly Mat basis;
    private readonly Mat smoothed;

    /// <summary>For each parameter s, ∂ψᵢᵣ/∂θₛ with a row for each i.</summary>
    private readonly Mat[] slopes;

    /// <summary>For each equation r, Σᵢ ∇∇ᵀψᵢᵣ.</summary>
    private readonly Mat[] curvatures;

    public Slow(Model model, IEnumerable<double> at)
        : this(model.Spec, at, null, null, null) { }

    /// <summary>Differentiates along the columns of one basis and combines the equations by another, since brute force in raw calendar years has no digits left.</summary>
    private Slow(Spec model, IEnumerable<double> at, Dense? steps, Dense? combinations, double[]? chances)
    {
        (spec, theta) = (SpecModule.expand(model), [.. at]);
        Mat Basis(Dense? given) => given is null ? Mat.Build.DenseIdentity(theta.Length) : Matrices.ofDense(given);
        (layout, basis) = (new Layout(spec.Parameters), Basis(steps));
        p = basis.ColumnCount;
        (int n, Mat mix) = (
            spec.Observations,
            Basis(spec.IsObjective && steps is not null ? Dense.Identity(p) : combinations)
        );
        Mat psi = Mat.Build.Dense(n, mix.RowCount);
        Mat[] firsts = [.. Enumerable.Range(0, p).Select(_ => psi.Clone())],
            seconds = [.. Enumerable.Range(0, mix.RowCount).Select(_ => Mat.Build.Dense(p, p))];
        for (int s = 0; s < p; s++)
        {
            for (int t = 0; t <= s; t++)
            {
                foreach ((int i, int r, Dual value) in Contributions(s, t))
                {
                    double chance = chances?[i] ?? 1;
                    if (chance == 0)
                    {
                        continue;
                    }

                    seconds[r][t, s] = seconds[r][s, t] += chance * value.Slope(2).Slope(1).Value;
                    firsts[s][i, r] += t == 0 ? chance * value.At(2).Slope(1).Value : 0;
                    psi[i, r] += s == 0 ? value.Value : 0;
                }
            }
        }

        (psi, slopes) = (psi * mix, Array.ConvertAll(firsts, first => first * mix));
        curvatures =
        [
            .. mix.EnumerateColumns()
                .Select(shares => seconds.Zip(shares, (second, share) => second * share).Aggregate((a, b) => a + b)),
        ];
        smoothed = Mat.Build.Dense(n, n, Covary(spec.Settings.Kernel, n)) * psi;
        Score = psi.ColumnSums();
        J = -Mat.Build.DenseOfColumnVectors(slopes.Select(slope => slope.ColumnSums()));
        E = psi.TransposeThisAndMultiply(smoothed);
        var plain = new Interpreter(layout, [.. theta.Select(value => (Dual)value)], 1);
        Objective = spec.IsObjective
            ? spec.Pieces.Sum(piece =>
                Enumerable.Range(0, piece.Rows).Sum(row => plain.Of(piece.Objective!, row).Value)
            )
            : double.NaN;
    }

    public double Objective { get; }

    public Vec Score { get; }

    public Mat J { get; }

    public Mat E { get; }

    public Mat Sandwich => Inverse(J) * E * Inverse(J).Transpose();

    public Vec Adjustment => AdjustmentWith(Inverse(J));

    /// <summary>How far a fit is from solving its equations: the largest element of the next step, in standard errors. Infinite if it failed.</summary>
    public static double Residual(Fit fit)
    {
        if (!fit.HasEstimate)
        {
            return double.PositiveInfinity;
        }

        bool isExplicit = fit.Method is Method.Explicit or Method.CoxSnell;
        Estimate estimate = isExplicit ? fit.Solution.Uncorrected.Value : fit.Solution.Estimate.Value;
        double[] at = estimate.Point.Local.Theta;
        var slow = new Slow(
            fit.Model.Spec,
            SolutionModule.theta(estimate),
            estimate.Model.Parameters.Basis,
            estimate.Model.Equations.Basis,
            null
        );
        Terms terms = EstimatorModule.termsOf(fit.Method, estimate.Model.Spec);
        Mat held = InverseOn(estimate.Held, slow.J),
            free = InverseOn(estimate.Active, slow.J);
        Vec step =
            free
            * (
                slow.Score
                + (TermsModule.multipleOf(Core.Penalties.biasReducing, terms) * slow.AdjustmentWith(held))
                + slow.PlugIn(terms, estimate, held)
            );
        step =
            TermsModule.multipleOf(Core.Penalties.expectedFirth, terms) == 0
                ? step
                : ExpectedStep(estimate, slow.Score);
        Vec miss = isExplicit
            ? Vec.Build.DenseOfArray(at)
                + step
                - Vec.Build.DenseOfArray(estimate.Model.Parameters.Reduce([.. fit.Estimates]))
            : step;
        Vec errors = (free * slow.E * free.Transpose()).Diagonal();
        return miss.Select(
                (value, k) =>
                    Math.Abs(value)
                    / (
                        Math.Sqrt(Math.Abs(errors[k]))
                        + (1e-8 * Math.Abs(at[k]))
                        + (1e-6 * Math.Sqrt(Math.Abs(free[k, k])))
                        + 1e-100
                    )
            )
            .Max();
    }

    /// <summary>i⁻¹(Σψ + A*), from the model's outcomes.</summary>
    private static Vec ExpectedStep(Estimate estimate, Vec score)
    {
        (double[] theta, Dense? basis) = (SolutionModule.theta(estimate), estimate.Model.Parameters.Basis);
        Slow[] outcomes =
        [
            .. estimate
                .Model.Spec.Capabilities.Outcomes.Value.Invoke(theta)
                .Select(outcome => new Slow(outcome.Item1, theta, basis, basis, outcome.Item2)),
        ];
        Mat information = outcomes.Select(outcome => outcome.J).Aggregate((a, b) => a + b);
        Mat held = InverseOn(estimate.Held, information);
        return InverseOn(estimate.Active, information)
            * outcomes.Aggregate(score, (sum, outcome) => sum + outcome.AdjustmentWith(held, held));
    }

    /// <summary>Scaled first, so that a column in units of 1e8 does not mislead the pivoting.</summary>
    private static Mat Inverse(Mat matrix)
    {
        Mat scale = Mat.Build.DenseOfDiagonalVector(
            matrix.Diagonal().Map(value => value == 0 ? 1 : 1 / Math.Sqrt(Math.Abs(value)), Zeros.Include)
        );
        return scale * (scale * matrix * scale).Inverse() * scale;
    }

    /// <summary>The inverse within the directions that bounds leave free.</summary>
    private static Mat InverseOn(ActiveSet active, Mat matrix)
    {
        Mat Free(Dense? within) =>
            within is null ? Mat.Build.DenseIdentity(matrix.RowCount) : Matrices.ofDense(within).Transpose();
        (Mat steps, Mat equations) = (Free(active.Free?.Value.Item1), Free(active.Free?.Value.Item2));
        return steps.ColumnCount == 0
            ? matrix * 0
            : steps * Inverse(equations.Transpose() * matrix * steps) * equations.Transpose();
    }

    private static Func<int, int, double> Covary(Kernel kernel, int rows)
    {
        int Length(int given) => given > 0 ? given : (int)Math.Round(Math.Sqrt(rows));
        return (i, l) =>
            kernel switch
            {
                Kernel.Clusters { Item.Labels: var a } => a[i] == a[l] ? 1 : 0,
                Kernel.TwoWay { Item1.Labels: var a, Item2.Labels: var b } => a[i] == a[l] || b[i] == b[l] ? 1 : 0,
                Kernel.Windows windows => i / Length(windows.length) == l / Length(windows.length) ? 1 : 0,
                Kernel.Overlapping windows => Math.Max(0, 1 - (Math.Abs(i - l) / (double)Length(windows.length))),
                Kernel.Neighbours graph => i == l || graph.Item[i].Contains(l) ? 1 : 0,
                _ => i == l ? 1 : 0,
            };
    }

    private Vec AdjustmentWith(Mat inverse, Mat? sandwich = null)
    {
        (Mat directions, Mat v) = (smoothed * inverse.Transpose(), sandwich ?? (inverse * E * inverse.Transpose()));
        return Vec.Build.Dense(p, r =>
            -slopes.Select((slope, s) => slope.Column(r) * directions.Column(s)).Sum()
            - (0.5 * (v * curvatures[r]).Trace())
        );
    }

    /// <summary>The gradient of the log-determinant, and Firth's term, each times its multiple.</summary>
    private Vec PlugIn(Terms terms, Estimate estimate, Mat inverse)
    {
        double Multiple(Term term) => TermsModule.multipleOf(term, terms);
        double jeffreys = Multiple(Core.Penalties.jeffreys) + (0.5 * Multiple(Core.Penalties.canonicalFirth));
        double skew = 0.5 * Multiple(Core.Penalties.firth);
        if (!spec.IsObjective || spec.Pieces[0].Metric is not { } metric || (jeffreys == 0 && skew == 0))
        {
            return Vec.Build.Dense(p, r => jeffreys == 0 ? 0 : -jeffreys * (inverse * curvatures[r]).Trace());
        }

        Mat x =
            Mat.Build.Dense(spec.Observations, theta.Length, (i, k) => Design.Of(metric.Predictor).Columns[k][i])
            * basis;
        Vec Rows(Expr expression, int along, Func<Dual, Dual> read) =>
            Along(along, -1, -1) is var at ? Vec.Build.Dense(x.RowCount, i => read(at.Of(expression, i)).Value) : null;
        Mat information = x.TransposeThisAndMultiply(
            Mat.Build.DenseOfDiagonalVector(Rows(metric.Weight, -1, value => value)) * x
        );
        Vec leverages = (x * InverseOn(estimate.Held, information)).PointwiseMultiply(x).RowSums();
        return Vec.Build.Dense(p, r => jeffreys * (Rows(metric.Weight, r, value => value.Slope(1)) * leverages))
            + (skew * x.TransposeThisAndMultiply(Rows(metric.Skew, -1, value => value).PointwiseMultiply(leverages)));
    }

    private Interpreter Along(int first, int second, int third) =>
        new(
            layout,
            [
                .. theta.Select(
                    (value, k) =>
                        Dual.Of(3, Dual.Of(2, Dual.Of(1, value, Step(k, first)), Step(k, second)), Step(k, third))
                ),
            ],
            4
        );

    private double Step(int element, int direction) => direction < 0 ? 0 : basis[element, direction];

    /// <summary>Each observation's part of each equation, with ε₁ along θₛ and ε₂ along θₜ.</summary>
    private IEnumerable<(int Observation, int Equation, Dual Value)> Contributions(int s, int t)
    {
        foreach (Piece piece in spec.Pieces)
        {
            int r = piece.FirstEquation;
            IEnumerable<(int, int, Dual)> Rows(Func<int, Dual> value) =>
                Enumerable.Range(0, piece.Rows).Select(row => (piece.Observations?[row] ?? row, r, value(row)));
            Interpreter plain = Along(s, t, -1);
            IEnumerable<Func<int, Dual>> equations = piece.Objective is { } objective
                ? (
                    spec.IsObjective
                        ? Enumerable.Range(0, p)
                        : piece.Gradient!.SelectMany(own => Enumerable.Range(layout.OffsetOf(own), own.Length))
                )
                    .Select(k => Along(s, t, k))
                    .Select(at => (Func<int, Dual>)(row => at.Of(objective, row).Slope(3)))
                : piece.Equations.SelectMany(equation =>
                    (
                        equation.Covariates is null ? [new Column(null, 1)] : Design.Of(equation.Covariates).Columns
                    ).Select(column => (Func<int, Dual>)(row => column[row] * plain.Of(equation.Value, row)))
                );
            foreach (Func<int, Dual> equation in equations)
            {
                foreach ((int, int, Dual) item in Rows(equation))
                {
                    yield return item;
                }

                r++;
            }
        }
    }
}
