/// Generalised estimating equations. The parameters are the coefficients, `dispersion` and the correlation `alpha`.
/// Only the family's link and variance function are used. No matrix as large as a cluster is formed.
[<RequireQualifiedAccess>]
module RbmFunctional.FSharp.Gee

open System
open RbmFunctional
open RbmFunctional.Core

/// The rows of positive weight, with their clusters numbered. The others are left out, so that they are nobody's neighbours.
[<NoEquality; NoComparison>]
type private Sample =
    {
        Whole: Dependence
        /// The same clusters on these rows alone.
        Own: Dependence
        Count: int
        Rows: int[]
        Data: Data
        /// The rows of each cluster, in order.
        Members: int[][]
        Labels: int[]
    }

let private usable (family: Family) (clusters: 'Key seq) (given: RegressionData) : Sample =
    let parts, data, keys = family.Parts, given.Data, Seq.toArray clusters

    if
        parts.Extras |> Array.exists (fun extra -> not extra.IsDispersion)
        || parts.Predictors.Length > 1
        || parts.Mean.IsSome
        || (parts.Variance.IsNone && not family.HasBinaryResponse)
    then
        Checks.refuse
            $"GEE needs a variance function with no parameter of its own, which the {family.Name} family lacks. Use a quasi family."

    Validation.validatePlain "GEE" parts data
    Checks.rowCount "The cluster key" data.Design.RowCount keys.Length
    let positive = MeanModel.positiveRows data
    let rows = defaultArg positive (Array.init keys.Length id)
    let whole = Dependence.clusters keys
    let own = Array.map (Array.get keys) rows
    let members = MeanModel.membersOf own
    let labels = Array.zeroCreate rows.Length

    members
    |> Array.iteri (fun label places -> places |> Array.iter (fun place -> labels[place] <- label))

    {
        Whole = whole
        Own = Dependence.clusters own
        Count = keys.Length
        Rows = rows
        Data = if positive.IsSome then MeanModel.rowsOf rows data else data
        Members = members
        Labels = labels
    }

/// The correlation starts no further than this share of the way to an end of its range, where R is singular.
[<Literal>]
let private FurthestStart = 0.8

/// `correlate` gives, for a mean model, φ and α: R(α)⁻¹r, and the row's share of the equation for α.
let private assemble
    (name: string)
    (family: Family)
    (sample: Sample)
    (least: float)
    (correlate: MeanModel -> Expr -> Expr -> Expr * Expr)
    : Model =
    let design = sample.Data.Design

    let meanOf =
        MeanModel.create family.Parts.Shape family.Link (MeanModel.coefficients "" design)

    let phi =
        Parameter.Vector([ MeanModel.besides design "dispersion" ], [| 1.0 |], 0.0)

    let alpha =
        Parameter.Vector([ MeanModel.besides design "alpha" ], [| 0.0 |], least, 1.0)

    let equations (mean: MeanModel) =
        let r = MeanModel.pearson mean
        let whitened, association = correlate mean phi[0] alpha[0]

        Model.equations
            [
                Equation.Along(MeanModel.leverage mean * whitened, design)
                Equation.Of(r * r - phi[0])
                Equation.Of association
            ]

    let mean = meanOf sample.Data

    let model = equations mean

    // With few large clusters a joint step from α = 0 can be thrown far off. The equation for α is linear in it, so its
    // root at the pilot's residuals is known, and starts the search as Liang and Zeger's first round would.
    let withMomentEstimate (theta: float[]) =
        let at (value: float) =
            Array.updateAt (theta.Length - 1) value theta

        let association = snd (correlate mean phi[0] alpha[0])

        let total (value: float) =
            Array.sum (Model.values (at value) association model)

        let root = total 0.0 / (total 0.0 - total 1.0)

        if Double.IsFinite root then
            at (Math.Clamp(root, FurthestStart * least, FurthestStart))
        else
            theta

    model
    |> Capability.coupled sample.Own
    |> MeanModel.declare mean
    |> MeanModel.withRange family.Parts mean
    |> MeanModel.withRatios family.Parts mean
    |> Option.foldBack Capability.withPriorWeights sample.Data.Weights
    |> Capability.withAncillary phi (Some 0.0)
    |> Capability.withAncillary alpha None
    |> MeanModel.withPilot mean (fun pearson _ -> [| pearson; 0.0 |]) withMomentEstimate
    |> MeanModel.atMeans mean (meanOf >> equations)
    |> Model.among sample.Count sample.Whole sample.Rows
    |> Model.titled $"GEE, {name} correlation, {family.Name} variance, {family.Link.Name} link"

/// Every two rows of a cluster have the same working correlation.
let exchangeable (family: Family) (clusters: 'Key seq) (data: RegressionData) : Model =
    let sample = usable family clusters data

    let sizes =
        sample.Labels |> Array.map (fun label -> float sample.Members[label].Length)

    let others, most = Expr.Column sizes - 1.0, Array.fold max 1.0 sizes - 1.0

    if most = 0.0 then
        Checks.refuse "Every cluster has one row, so there is no correlation to estimate."

    // R = (1 − α)I + α11ᵀ has an inverse of the same form, so each row needs only its cluster's total.
    assemble "exchangeable" family sample (-1.0 / most) (fun mean phi alpha ->
        let r = MeanModel.pearson mean
        let total = Expr.GroupTotal(r, sample.Labels)
        (r - alpha / (1.0 + others * alpha) * total) / (1.0 - alpha), 0.5 * (r * (total - r) - others * alpha * phi))

/// For each row, its neighbour in time on one side (itself if there is none) and the gap to it (zero if there is none).
let private neighbours (sample: Sample) (times: float[]) : (int[] * float[]) * (int[] * float[]) =
    let side () =
        Array.init times.Length id, Array.zeroCreate<float> times.Length

    let (before, gapBefore), (after, gapAfter), describe =
        side (), side (), sample.Data.Describe

    for members in sample.Members do
        for a, b in members |> Array.sortBy (Array.get times) |> Array.pairwise do
            if times[a] = times[b] then
                Checks.refuse
                    $"Time {Checks.number times[a]} occurs twice in one cluster: in {describe a} and {describe b}."

            before[b] <- a
            after[a] <- b
            gapBefore[b] <- times[b] - times[a]
            gapAfter[a] <- gapBefore[b]

    (before, gapBefore), (after, gapAfter)

/// Rows t apart in a cluster have working correlation αᵗ, and α is estimated from the pairs one apart.
/// Times are whole numbers and may have gaps; without them, a cluster's rows are consecutive in the order given.
let ar1 (family: Family) (clusters: 'Key seq) (times: float[] option) (data: RegressionData) : Model =
    let sample = usable family clusters data

    let clock =
        match times with
        | Some given ->
            Checks.rowCount "The time" sample.Count given.Length

            given
            |> Checks.each "The time" data.Data.Describe "times must be whole numbers" (fun _ time ->
                Double.IsInteger time)

            Array.map (Array.get given) sample.Rows
        | None ->
            let order = Array.zeroCreate sample.Rows.Length

            sample.Members
            |> Array.iter (Array.iteri (fun place row -> order[row] <- float place))

            order

    let before, after = neighbours sample clock

    if not (Array.contains 1.0 (snd before)) then
        Checks.refuse
            "No two rows of a cluster are one time step apart, so the AR(1) correlation cannot be estimated. Count time in units of the usual gap."

    // R⁻¹ is tridiagonal, so each row needs only its two neighbours.
    assemble "AR(1)" family sample -1.0 (fun mean phi alpha ->
        let r = MeanModel.pearson mean

        let side (others: int[], gaps: float[]) =
            let moved = MeanModel.rowsOf others mean.Data

            let neighbour =
                MeanModel.create mean.Variance mean.Link mean.Predictor.Coefficients moved

            let residual, gap = MeanModel.pearson neighbour, Expr.Column gaps
            let rho = Expr.Where(gap .> 0.0, Expr.Pow(alpha, gap), Expr.Zero)
            residual, rho * (rho * r - residual) / (1.0 - rho * rho)

        let (previous, fromBefore), (_, fromAfter) = side before, side after
        let adjacent = Expr.Where(Expr.Column(snd before) .= 1.0, Expr.One, Expr.Zero)
        r + fromBefore + fromAfter, adjacent * (r * previous - alpha * phi))
