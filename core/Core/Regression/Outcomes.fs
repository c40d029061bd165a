namespace RbmFunctional

open System

/// A rule for sums over all counts that needs about a hundred nodes, however large the counts are.
module internal CountRule =
    /// Counts up to this are taken one by one.
    [<Literal>]
    let private LastExact = 30.0

    /// A smooth step in log y, centred here, shares each count between that list and an integral. The sum of a smooth
    /// function over whole numbers is its integral, and the trapezoid rule finds that to rounding.
    [<Literal>]
    let private Handover = 10.0

    /// The width of that step, and the longest stride of the integral, in log y.
    [<Literal>]
    let private Width = 0.2

    /// The logarithm of a probability that no average notices.
    [<Literal>]
    let private Negligible = -25.0

    let nodes (mean: Expr) (logDensity: Expr -> Expr) : struct (Expr * Expr) seq =
        let isSmall =
            Condition.op_BitwiseAnd (mean .< Handover, logDensity (Expr.Constant LastExact) .< Negligible)

        let share (side: float) (y: Expr) =
            Expr.NormalCdf(side * (log y - log Handover) / Width)

        // The curvature of the log-density in log y is the shape of the gamma distribution that it resembles.
        let centre, reach = Expr.Max(mean, Expr.Constant Handover), Width / 2.0
        let at (shift: float) = logDensity (centre * exp shift)

        let shape =
            Expr.Max((2.0 * at 0.0 - at reach - at -reach) / (reach * reach), Expr.Constant 0.5)

        let stride = Expr.Min(0.7 / sqrt (shape + 4.0 * sqrt shape), Expr.Constant Width)

        let first =
            Expr.Max(
                log centre - 8.0 / sqrt shape + Negligible / shape,
                Expr.Constant(log (Handover * Handover / LastExact))
            )

        let exact (count: float) =
            let y = Expr.Constant count
            struct (y, exp (logDensity y) * Expr.Where(isSmall, Expr.One, share -1.0 y))

        let continuous (place: int) =
            let y = exp (first + float place * stride)
            struct (y, Expr.Where(isSmall, Expr.Zero, exp (logDensity y) * share 1.0 y * y * stride))

        Seq.append (Seq.map exact [ 0.0 .. LastExact ]) (Seq.initInfinite continuous)

/// The values that a family's response can take, with their probabilities: all of them, or the nodes of a quadrature rule.
/// They give the family its expected information, Firth's method and Cox and Snell's.
[<Sealed>]
type Outcomes
    internal
    (name: string, variance: VarianceFunction option, nodes: Func<FamilyRow, Func<Expr, Expr>, struct (Expr * Expr) seq>)
    =
    member internal _.Variance: VarianceFunction option = variance

    member internal _.Nodes: Func<FamilyRow, Func<Expr, Expr>, struct (Expr * Expr) seq> =
        nodes

    /// A response of 0 or 1, whose first inverse link is its chance of 1. Separation is then decided exactly, and the
    /// finite method exists. For a share of several trials, the two values have its mean and variance.
    static member val Binary: Outcomes =
        let nodes (row: FamilyRow) =
            let failure = exp (row.LogComplement 0)

            if row.Weight.RowCount.HasValue then
                let trials = Expr.Max(row.Weight, Expr.One)
                let share = Expr.Min(row[0] + failure / trials, Expr.One)
                [ struct (Expr.Zero, failure / trials / share); struct (share, row[0] / share) ]
            else
                [ struct (Expr.Zero, failure); struct (Expr.One, row[0]) ]

        Outcomes("0 or 1", Some VarianceFunction.Binary, (fun row _ -> nodes row))

    /// Whole numbers from zero up, which gather about the first inverse link. A group of zeros is then found to be
    /// separated. Above 3 the log-density must also be smooth between the whole numbers, as one in gamma functions is.
    static member val Counts: Outcomes =
        Outcomes("counts", Some VarianceFunction.Mean, (fun row logDensity -> CountRule.nodes row[0] logDensity.Invoke))

    /// These values and no others, each with the probability that the log-density gives it.
    static member Of(values: float seq) : Outcomes =
        let all = values |> Seq.map Expr.Constant |> Seq.toList
        Outcomes("a list", None, (fun _ logDensity -> all |> Seq.map (fun y -> struct (y, exp (logDensity.Invoke y)))))

    /// Outcomes from a function of the rows and of their log-density, which gives each value with its probability. The
    /// sequence may be endless: it is cut where the probabilities have died away.
    static member Create(nodes: Func<FamilyRow, Func<Expr, Expr>, struct (Expr * Expr) seq>) : Outcomes =
        Outcomes("nodes", None, nodes)

    /// The kind of outcomes.
    override _.ToString() : string = $"Outcomes: {name}"
