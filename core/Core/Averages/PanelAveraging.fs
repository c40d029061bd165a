/// Averages under a fit with fixed effects. Each row's influence on an average, through θ and the effects, is added to its
/// own term. The plain average of those terms then has the right standard error, by any covariance.
module internal RbmFunctional.Core.PanelAveraging

open System
open RbmFunctional
open RbmFunctional.Engine

/// An effect at which every usual mean has reached its limit.
[<Literal>]
let private Far = 1e6

/// Each row's sum of effects: far out where they fit it perfectly, and NaN where they were not estimated.
let private sumsOfEffects (effects: Effects) (levels: float[]) : float[] =
    let signs =
        levels
        |> Array.map (fun level -> if Double.IsInfinity level then float (sign level) else 0.0)

    (effects.Sums levels, effects.Sums signs)
    ||> Array.map2 (fun sum pull -> if pull = 0.0 then sum else Math.CopySign(Far, pull))

let private withEffects (values: Expr) (expression: Expr) : Expr =
    Listing.Rewrite(ReadOnlySpan [| expression |], fun node -> if node.Op = Op.Effect then values else node)[0]

/// For the total of an expression over the rows that were kept: its adjustment, and each copy of a row's influence on it.
let private sensitivity (fit: Fit) (total: Expr) : float * float[] =
    let estimate, uncertainty = fit.Regular "averages"
    let model, working = estimate.Model, estimate.Point.Local.Theta
    let spec, sums, inverse = model.Spec, model.Absorbed.Value.Sums, uncertainty.Bread
    let frequency, rows = Option.toObj spec.Settings.Frequency, spec.Observations

    // The engine expects an equation for the effects, and this one adds nothing.
    let piece =
        Piece(
            rows,
            null,
            null,
            [|
                Equation.Of total
                Equation.ForEffects(Expr.Zero, (Spec.effects spec).Value)
            |]
        )

    let lowered =
        Coordinates.Move(
            [| Lowering.Of(piece, Layout spec.Parameters, false) |],
            model.Parameters,
            Coordinates model.Problem.Size
        )

    let problem =
        Problem([| sums.Bind lowered[0] |], model.Problem.Size, rows, frequency, null)

    let psi, own =
        PanelAdjustment.scores model sums working, PanelAdjustment.perCopy model sums.Scores

    let directions =
        Tall.Combine(psi, rows, inverse)
        |> Array.map (fun each -> Column(PanelAdjustment.perCopy model each.Values, 0.0))

    let terms =
        if Estimator.termsOf fit.Method spec |> Terms.any _.UsesInformation then
            Contraction(Spread = inverse, Effects = EffectTerms(null, sums.System.Leverages(), null))
        else
            let all = PanelAdjustment.empiricalTerms model sums psi inverse

            Contraction(
                Spread = all.Spread,
                Directions = directions,
                Effects =
                    EffectTerms(
                        Vectors.Times(all.Effects.Direction, own),
                        all.Effects.Variance,
                        all.Effects.Covariances
                    )
            )

    let slopes =
        Expr.Derivative((fun effect -> withEffects effect total), Expr.Shared model.Problem.Piece.Effects.Values)
        |> Spec.valuesAt spec (Solution.theta estimate)
        |> fun each -> spec.Settings.Frequency |> Option.fold (Array.map2 (*)) each

    let throughEffects =
        Vectors.Times(own, sums.Incidence.Spread(sums.System.Solve(sums.Incidence.Totals slopes), 1.0))

    let throughTheta =
        Tall.Times(directions, rows, problem.Sum(working, Need.None).Jacobian.RowAt 0)

    (fst (sums.Contract(problem.Piece, working, terms).ToTuple()))[0], Vectors.Plus(throughEffects, -1.0, throughTheta)

/// An average's equation as one of data alone, and its plain value.
let private equationOf (fit: Fit) (effects: float[]) (tau: Expr) (average: Average) : Equation * float =
    let spec, kept = fit.Model.Spec, fit.RowsInUse.Value
    let rows, counts = spec.Observations, Column(Option.toObj (Spec.counts spec), 1.0)

    if not average.Weight.IsData then
        Checks.refuse "With fixed effects, the weights of an average cannot hold parameters."

    let prior =
        spec.Capabilities.Weights
        |> Option.fold (fun _ weights -> Expr.Shared weights) Expr.One

    let usable (values: float[]) =
        Array.map2
            (fun effect value ->
                if Double.IsNaN effect || Double.IsNaN value then
                    0.0
                else
                    value)
            effects
            values

    let total = prior * average.Total
    let weights = usable ((prior * average.Weight).Values rows)

    let totals =
        usable (Spec.valuesAt spec (Seq.toArray fit.Estimates) (withEffects (Expr.Shared effects) total))

    let sum (term: int -> float) =
        Seq.init rows (fun i -> counts[i] * term i) |> Seq.sum

    let adjustment, ofKept =
        sensitivity fit (Piece(rows, null, total, [||]).Take(rows, kept, null, null).Objective)

    let influence = Array.zeroCreate rows
    kept |> Array.iteri (fun place row -> influence[row] <- ofKept[place])
    let size = sum (Array.get weights)
    let plain = sum (Array.get totals) / size

    let shift =
        if not (Averaging.isReduced fit) then
            0.0
        elif fit.Method = Method.Firth || fit.Method = Method.CoxSnell then
            adjustment / size
        else
            (adjustment
             + sum (fun i -> weights[i] * (influence[i] + totals[i] - weights[i] * plain))
               / size)
            / (size + sum (fun i -> weights[i] * weights[i]) / size)

    let centre = shift - sum (Array.get influence) / size

    Equation.Of(
        Expr.Shared totals
        + Expr.Shared influence
        + Expr.Shared weights * (centre - tau)
    ),
    plain

/// A unit's terms share its effect, so the units are clusters unless the model has others.
let under (fit: Fit) (averages: Average[]) : Fit * float[] =
    fit.Regular "averages" |> ignore
    let spec, tau = fit.Model.Spec, Averaging.unknowns averages.Length
    let effects = (Spec.effects spec).Value
    let sums = sumsOfEffects effects fit.Compiled.Absorbed.Value.Levels.Value

    let equations, plain =
        averages |> Array.mapi (fun k -> equationOf fit sums tau[k]) |> Array.unzip

    let model =
        { Spec.ofColumns spec.Observations null equations with
            Spec.Settings.Frequency = Spec.counts spec
            Spec.Settings.Kernel =
                if spec.Settings.Kernel.IsIndependent then
                    Kernel.Clusters(Partition.Of effects.Codes[0])
                else
                    spec.Settings.Kernel
        }

    Fitting.run 0 Threading.CancellationToken.None Method.M (Model model), plain
