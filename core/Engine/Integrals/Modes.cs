using System.Runtime.CompilerServices;

namespace RbmFunctional.Engine;

/// <summary>
/// The mode of each group's random effects given its rows, and the curvature there, at one θ. They are found by Newton's method in the
/// standard normal v, for all groups at once. All is NaN where Σ is no covariance matrix.
/// </summary>
internal sealed class Modes
{
    /// <summary>
    /// Σ's diagonal is raised by this share of the variance that the best informed group leaves to its effect. That moves no estimate, and
    /// keeps the derivatives of Σ's factor finite where Σ is singular.
    /// </summary>
    private const double FloorShare = 1e-7;

    /// <summary>A mode is reached when the square of Newton's step, in the effect's own standard deviations, is below this.</summary>
    private const double Reached = 1e-12;

    /// <summary>A step counts as no worse if it loses less than this share of the objective, which is its rounding.</summary>
    private const double Rounding = 1e-12;

    private const int MostPasses = 300;

    private readonly BoundIntegral integral;
    private readonly double[] theta;
    private readonly int size;
    private readonly int count;
    private readonly double[][] effects;

    /// <summary>C, with C Cᵀ = Σ.</summary>
    private readonly double[] factor;

    /// <summary>Group after group: v, and the lower factor L of the curvature there.</summary>
    private readonly double[] modes;
    private readonly double[] roots;

    public Modes(BoundIntegral integral, double[] theta)
    {
        (this.integral, this.theta, size, count) = (integral, theta, integral.Dimension, integral.Groups.Count);
        effects = [.. integral.EffectColumns.Select(_ => new double[integral.InEffects.Rows])];
        (modes, roots, Heights) = (new double[count * size], new double[count * Triangle], new double[count]);
        (double[][] sums, factor) = Evaluate(modes);
        Floors =
        [
            .. Enumerable.Range(0, size).Select(k => FloorOf(sums[1 + k], sums[1 + size + Integral.Place(k, k)])),
        ];
        if (!Factorise(factor, Floors))
        {
            Array.Fill(Heights, double.NaN);
            return;
        }

        (double[] trials, double[] steps) = (new double[modes.Length], new double[modes.Length]);
        Array.Fill(Heights, double.NegativeInfinity);
        for (int pass = 0; Advance(sums, trials, steps) && pass < MostPasses; pass++)
        {
            sums = Evaluate(trials).Sums;
        }
    }

    /// <summary>What was added to Σ's diagonal.</summary>
    public double[] Floors { get; }

    /// <summary>Each group's objective at its mode, less ½ vᵀv.</summary>
    public double[] Heights { get; }

    private int Triangle => size * (size + 1) / 2;

    /// <summary>The place in v of a standard node of a group's rule, and the factor by which that change shrinks a volume.</summary>
    public double Place(int group, Span<double> node)
    {
        ReadOnlySpan<double> root = roots.AsSpan(group * Triangle, Triangle);
        SolveUpper(root, node);
        double determinant = 1;
        for (int k = 0; k < size; k++)
        {
            node[k] += modes[(group * size) + k];
            determinant *= root[Integral.Place(k, k)];
        }

        return determinant;
    }

    /// <summary>A group's mode in u, and the covariance of u that the curvature there gives.</summary>
    public (double[] Mode, Dense Covariance) Of(int group)
    {
        var c = Dense.Of(size, size, (r, k) => k <= r ? factor[Integral.Place(r, k)] : 0);
        Dense spread = Dense.Identity(size);
        for (int k = 0; k < size; k++)
        {
            SolveUpper(roots.AsSpan(group * Triangle, Triangle), spread.Row(k));
        }

        return (c.Times(modes[(group * size)..((group + 1) * size)]), c.Around(spread.Transpose().Times(spread)));
    }

    private static double FloorOf(double[] slopes, double[] curvatures)
    {
        double most = slopes.Zip(curvatures, (g, h) => Math.Abs(h) > 0 ? Math.Abs(h) : g * g).Max();
        return FloorShare / (most > 0 && double.IsFinite(most) ? most : 1);
    }

    /// <summary>Cholesky's factor in place, of a lower triangle plus a diagonal. False unless that is positive definite.</summary>
    private static bool Factorise(Span<double> lower, ReadOnlySpan<double> diagonal)
    {
        for (int r = 0, place = 0; r < diagonal.Length; r++)
        {
            for (int c = 0; c <= r; c++, place++)
            {
                for (int k = 0; k < c; k++)
                {
                    lower[place] -= lower[Integral.Place(r, k)] * lower[Integral.Place(c, k)];
                }

                lower[place] =
                    r == c ? Math.Sqrt(lower[place] + diagonal[r]) : lower[place] / lower[Integral.Place(c, c)];
            }

            if (!(lower[place - 1] > 0))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>L⁻ᵀ times a vector, in place.</summary>
    private static void SolveUpper(ReadOnlySpan<double> lower, Span<double> vector)
    {
        for (int r = vector.Length - 1; r >= 0; r--)
        {
            for (int k = r + 1; k < vector.Length; k++)
            {
                vector[r] -= lower[Integral.Place(k, r)] * vector[k];
            }

            vector[r] /= lower[Integral.Place(r, r)];
        }
    }

    /// <summary>Each group's objective with its derivatives in u, at some v; and Σ.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (double[][] Sums, double[] Covariance) Evaluate(double[] points)
    {
        (Bound piece, int[] labels) = (integral.InEffects, integral.Groups.Labels);
        double[][] columns = [.. piece.Columns];
        for (int r = 0; r < size; r++)
        {
            Array.Clear(effects[r]);
            for (int c = 0; c <= r && points != modes; c++)
            {
                double loading = factor[Integral.Place(r, c)];
                for (int row = 0; row < labels.Length; row++)
                {
                    effects[r][row] += loading * points[(labels[row] * size) + c];
                }
            }

            if (integral.EffectColumns[r] >= 0)
            {
                columns[integral.EffectColumns[r]] = effects[r];
            }
        }

        using Lease.Scope scope = Lease.Briefly();
        double[][] stored = Pass.Rows(piece with { Columns = columns }, Need.Scores, theta, Contraction.None);
        return (
            Array.ConvertAll(stored[..^Triangle], integral.Groups.Sum),
            Array.ConvertAll(stored[^Triangle..], rows => rows[0])
        );
    }

    /// <summary>Keeps each trial that climbed and halves each step that did not, and sets the next trials. False once all modes are reached.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Advance(double[][] sums, double[] trials, double[] steps)
    {
        bool isMoving = false;
        for (int group = 0; group < count; group++)
        {
            Span<double> mode = modes.AsSpan(group * size, size),
                trial = trials.AsSpan(group * size, size),
                step = steps.AsSpan(group * size, size);
            double height = sums[0][group] - (0.5 * Vectors.Dot(trial, trial));
            if (height >= Heights[group] - (Rounding * (1 + Math.Abs(height))) && double.IsFinite(height))
            {
                Heights[group] = height;
                trial.CopyTo(mode);
                isMoving |= Newton(sums, group, mode, step) > Reached;
            }
            else
            {
                Vectors.AddScaled(step, -0.5, step);
                isMoving |= Vectors.Dot(step, step) > Reached * Reached;
            }

            mode.CopyTo(trial);
            Vectors.AddScaled(trial, 1, step);
        }

        return isMoving;
    }

    /// <summary>Finds a group's curvature and step, and returns the step's squared length. Where the rows' part is not concave, the prior's stands alone.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Newton(double[][] sums, int group, ReadOnlySpan<double> mode, Span<double> step)
    {
        Span<double> root = roots.AsSpan(group * Triangle, Triangle),
            ones = stackalloc double[size];
        ones.Fill(1);
        root.Clear();
        for (int r = 0; r < size; r++)
        {
            step[r] = -mode[r];
            for (int a = r; a < size; a++)
            {
                double loading = factor[Integral.Place(a, r)];
                step[r] += loading * sums[1 + a][group];
                for (int c = 0; c <= r; c++)
                {
                    for (int b = c; b < size; b++)
                    {
                        double curvature = sums[1 + size + Integral.Place(Math.Max(a, b), Math.Min(a, b))][group];
                        root[Integral.Place(r, c)] -= loading * curvature * factor[Integral.Place(b, c)];
                    }
                }
            }
        }

        if (!Factorise(root, ones))
        {
            root.Clear();
            Factorise(root, ones);
        }

        for (int r = 0; r < size; r++)
        {
            step[r] = (step[r] - Vectors.Dot(step[..r], root[Integral.Place(r, 0)..])) / root[Integral.Place(r, r)];
        }

        double length = Vectors.Dot(step, step);
        SolveUpper(root, step);
        return length;
    }
}
