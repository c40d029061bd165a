using MathNet.Numerics.Distributions;

namespace RbmFunctional.Benchmarks;

/// <summary>The general engine against plain loops written for one model.</summary>
internal static class AgainstLoops
{
    public static IEnumerable<Figure> MaxStable()
    {
        Random random = Simulate.Stream(4);
        (double X, double Y)[] sites =
        [
            .. Enumerable.Range(0, 50).Select(_ => (40 * random.NextDouble(), 40 * random.NextDouble())),
        ];
        foreach ((string name, double scale) in new[] { ("weak", 1.0), ("strong", 100.0) })
        {
            double[,] maxima = Simulate.MaxStable(sites, 20 * scale, 30 * scale, 15 * scale, 160, random);
            Fit Fit() => Workload.Finish(Model.MaxStable(sites, maxima).Fit(Method.Implicit));
            Fit fit = Fit();
            double[] theta = [.. fit.Estimates];
            if (!(Math.Abs((PairwiseLoop(sites, maxima, theta) / fit.Objective!.Value) - 1) < 1e-9))
            {
                throw new InvalidOperationException("The plain loop and the engine give different objectives.");
            }

            double[] times = Clock.Medians(() => Fit(), () => PairwiseLoop(sites, maxima, theta));
            yield return Figure.Costs(
                $"max-stable, 50 sites, 160 blocks, {name} dependence, implicit",
                times[0],
                "one evaluation by a scalar loop",
                times[1],
                20
            );
        }
    }

    /// <summary>Both sides run on one thread.</summary>
    public static IEnumerable<Figure> Ratio()
    {
        const int Replications = 20_000;
        Study study = Study.Create(
            "ratio",
            5,
            Setting.Create(
                "n=10",
                Replications,
                [("ratio", 5)],
                random => Pairs(random) is var (y, x) ? Model.Ratio(y, x) : null,
                ("m", model => model.Fit(Method.M)),
                ("explicit", model => model.Fit(Method.Explicit)),
                ("implicit", model => model.Fit(Method.Implicit))
            )
        );
        double[] ClosedForms()
        {
            var bias = new double[3];
            for (int i = 0; i < Replications; i++)
            {
                (double[] y, double[] x) = Pairs(Simulate.Stream(5, i));
                double sx = 0,
                    sy = 0,
                    sxx = 0,
                    sxy = 0;
                for (int k = 0; k < x.Length; k++)
                {
                    (sx, sy, sxx, sxy) = (sx + x[k], sy + y[k], sxx + (x[k] * x[k]), sxy + (x[k] * y[k]));
                }

                bias[0] += ((sy / sx) - 5) / Replications;
                bias[1] += ((sy / sx * (1 - (sxx / sx / sx))) + (sxy / sx / sx) - 5) / Replications;
                bias[2] += (((sy + (sxy / sx)) / (sx + (sxx / sx))) - 5) / Replications;
            }

            return bias;
        }

        if (!study.Run().Rows.Zip(ClosedForms()).All(pair => Math.Abs(pair.First.Bias!.Value - pair.Second) < 1e-6))
        {
            throw new InvalidOperationException("The study and the closed forms give different biases.");
        }

        double[] times = Clock.Medians(() => study.Run(threads: 1), () => ClosedForms());
        return
        [
            Figure.Costs(
                "ratio of means, n = 10, three estimators, one thread",
                times[0] / Replications,
                "the closed forms",
                times[1] / Replications,
                100
            ),
        ];
    }

    /// <summary>Ten bell curves, each with a height, a centre and a width. This runs first, so its time includes compiling the library.</summary>
    public static IEnumerable<Figure> Nonlinear()
    {
        Random random = Simulate.Stream(6);
        double[] t = [.. Enumerable.Range(0, 1000).Select(i => i / 100.0)];
        double[] y = Array.ConvertAll(t, at =>
            Enumerable.Range(0, 10).Sum(k => (2 + (k % 3)) * Math.Exp(-Math.Pow((at - k - 0.5) / 0.3, 2)))
            + Normal.Sample(random, 0, 0.2)
        );
        double seconds = Clock.Once(() =>
        {
            Expr time = Expr.Column(t);
            Expr curve = Enumerable
                .Range(0, 10)
                .Select(k =>
                    Parameter.Scalar($"height{k}", 2)
                    * Expr.Exp(
                        -Expr.Pow(
                            (time - Parameter.Scalar($"centre{k}", k + 0.4)) / Parameter.Scalar($"width{k}", 0.4),
                            2
                        )
                    )
                )
                .Aggregate((a, b) => a + b);
            Workload.Finish(Model.Objective(-Expr.Pow(Expr.Column(y) - curve, 2)).Fit(Method.Implicit));
        });
        return
        [
            new Figure(
                "30 scalar parameters, 1,000 rows, implicit, first call in the process",
                Clock.Show(seconds),
                "",
                seconds,
                "s",
                1,
                false
            ),
        ];
    }

    private static (double[] Y, double[] X) Pairs(Random random)
    {
        (double[] y, double[] x) = (new double[10], new double[10]);
        for (int k = 0; k < 10; k++)
        {
            double z = Normal.Sample(random, 0, 1);
            (x[k], y[k]) = (
                -2 * Math.Log(Normal.CDF(0, 1, -z)),
                10 + (0.5 * z) + Normal.Sample(random, 0, Math.Sqrt(0.75))
            );
        }

        return (y, x);
    }

    private static double PairwiseLoop((double X, double Y)[] sites, double[,] maxima, double[] theta)
    {
        double sum = 0,
            determinant = (theta[0] * theta[1]) - (theta[2] * theta[2]);
        for (int first = 0; first < sites.Length; first++)
        {
            for (int second = first + 1; second < sites.Length; second++)
            {
                (double dx, double dy) = (sites[second].X - sites[first].X, sites[second].Y - sites[first].Y);
                double a = Math.Sqrt(
                    ((theta[1] * dx * dx) + (theta[0] * dy * dy) - (2 * theta[2] * dx * dy)) / determinant
                );
                for (int block = 0; block < maxima.GetLength(0); block++)
                {
                    (double y1, double y2) = (maxima[block, first], maxima[block, second]);
                    double w = (a / 2) + (Math.Log(y2 / y1) / a),
                        below = Normal.CDF(0, 1, w),
                        above = Normal.CDF(0, 1, a - w);
                    sum +=
                        (-below / y1)
                        - (above / y2)
                        + Math.Log((below * above) + (y2 * Normal.PDF(0, 1, w) / a))
                        - (2 * Math.Log(y1 * y2));
                }
            }
        }

        return sum;
    }
}
