/// Generalised estimating equations. The parameters are the coefficients, `dispersion` and the correlation `alpha`.
/// Only the family's link and variance function are used. No matrix as large as a cluster is formed.
[<RequireQualifiedAccess>]
module RbmFunctional.FSharp.Gee

open System
open RbmFunctional
open RbmFunctional.Core
open RbmFunctional.Engine

let private rowsOf (rows: int[]) (data: RegressionData) : RegressionData =
    let pick = Spec.pick rows

    RegressionData(
        data.Design.Take rows,
        pick data.Response,
        Option.map pick data.Weights,
        Option.map pick data.Offset,
        data.Names,
        (fun i -> data.Describe rows[i]),
        data.AreTrials
    )

/// The rows of positive weight, with their clusters: a row that counts for nothing must not count as a neighbour.
let private usable
    (family: FamilyParts)
    (clusters: Partition)
    (data: RegressionData)
    : int[] * Partition * RegressionData =
    if
        family.Dispersion
        |> Option.exists (fun dispersion -> dispersion.Label <> "dispersion")
    then
        Checks.refuse
            $"GEE needs a variance function with no parameter of its own, which the {family.Name} family lacks. Use a quasi family."

    MeanModel.validate family data
    Checks.rowCount "The cluster key" data.Design.Rows clusters.Labels.Length
    let all = Array.init data.Design.Rows id

    match data.Weights with
    | Some weights when Array.contains 0.0 weights ->
        let rows = all |> Array.filter (fun i -> weights[i] > 0.0)
        rows, clusters.Take(rows, null), rowsOf rows data
    | _ -> all, clusters, data

/// Remembers which of the given rows were used, so that the model can be stacked with one that uses them all.
let private among (all: Partition) (rows: int[]) (data: RegressionData) (model: Model) : Model =
    let frame =
        {
            Size = all.Labels.Length
            Places = rows
            Identity = id
            IsWeightless = fun _ -> true
            Settings = fun chosen -> None, Kernel.Clusters(all.Take(chosen, null))
            Describe = data.Describe
        }

    Model
        { model.Spec with
            Source =
                { model.Spec.Source with
                    Frame = Some frame
                }
        }

/// `correlate` gives, for a regression and its Pearson residual, R(α)⁻¹r and the row's share of the equation for α.
let private assemble
    (name: string)
    (family: FamilyParts)
    (clusters: Partition)
    (least: float)
    (data: RegressionData)
    (correlate: RegressionData -> Regression -> Expr -> Expr -> Expr * Expr)
    : Model =
    let beta = Glm.coefficients data.Design

    let phi, alpha =
        Parameter.Scalar(Glm.besides data.Design "dispersion", 1.0, 0.0),
        Parameter.Scalar(Glm.besides data.Design "alpha", 0.0, least, 1.0)

    let rec build (current: RegressionData) : Spec =
        let regression = MeanModel.create family beta current
        let r = Regression.pearson regression
        let whitened, association = correlate current regression phi alpha

        let spec =
            [|
                Equation.Along(MeanModel.leverage regression * whitened, current.Design)
                Equation.Of(r * r - phi)
                Equation.Of association
            |]
            |> Combinators.equations
            |> MeanModel.extended
                family
                {
                    Label = "dispersion"
                    Guess = fun pearson _ -> pearson
                }
                current
                regression

        { spec with
            Kernel = Kernel.Clusters clusters
            IsCoupled = true
            Expected = Some(MeanModel.atMeans regression spec current >> build)
        }

    Model(
        build data
        |> Spec.titled $"GEE, {name} correlation, {family.Name} variance, {family.Link.Name} link"
    )

/// Every two rows of a cluster have the same working correlation.
let exchangeable (family: Family) (clusters: 'Key seq) (data: RegressionData) : Model =
    let all = Partition.Of clusters
    let rows, groups, used = usable family.Parts all data
    let others = Expr.GroupTotal(Expr.Constant 1.0, groups.Labels) - 1.0
    let most = others.Values others.Rows |> Array.fold max 0.0

    if most = 0.0 then
        Checks.refuse "Every cluster has one row, so there is no correlation to estimate."

    // R = (1 − α)I + α11ᵀ has an inverse of the same form, so each row needs only its cluster's total.
    assemble "exchangeable" family.Parts groups (-1.0 / most) used (fun _ regression phi alpha ->
        let r = Regression.pearson regression
        let total = Expr.GroupTotal(r, groups.Labels)
        (r - alpha / (1.0 + others * alpha) * total) / (1.0 - alpha), 0.5 * (r * (total - r) - others * alpha * phi))
    |> among all rows data

/// For each row, its neighbour in time on one side (itself if there is none) and the gap to it (zero if there is none).
let private neighbours
    (groups: Partition)
    (times: float[])
    (describe: int -> string)
    : (int[] * float[]) * (int[] * float[]) =
    let side () =
        Array.init times.Length id, Array.zeroCreate<float> times.Length

    let (before, gapBefore), (after, gapAfter) = side (), side ()

    for members in groups.Members() do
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
    let all = Partition.Of clusters
    let rows, groups, used = usable family.Parts all data

    let clock =
        match times with
        | Some given ->
            Checks.rowCount "The time" all.Labels.Length given.Length

            given
            |> Checks.each "The time" data.Describe "times must be whole numbers" (fun _ time -> Double.IsInteger time)

            Spec.pick rows given
        | None ->
            let order = Array.zeroCreate rows.Length

            groups.Members()
            |> Array.iter (Array.iteri (fun place row -> order[row] <- float place))

            order

    let before, after = neighbours groups clock used.Describe

    if not (Array.contains 1.0 (snd before)) then
        Checks.refuse
            "No two rows of a cluster are one time step apart, so the AR(1) correlation cannot be estimated. Count time in units of the usual gap."

    // R⁻¹ is tridiagonal, so each row needs only its two neighbours.
    assemble "AR(1)" family.Parts groups -1.0 used (fun current regression phi alpha ->
        let r = Regression.pearson regression

        let side (others: int[], gaps: float[]) =
            let residual, gap =
                Regression.pearson (MeanModel.create family.Parts regression.Beta (rowsOf others current)),
                Expr.Shared gaps

            let rho =
                Expr.Where(Expr.op_GreaterThan (gap, Expr.Constant 0.0), Expr.Pow(alpha, gap), Expr.Constant 0.0)

            residual, rho * (rho * r - residual) / (1.0 - rho * rho)

        let (previous, fromBefore), (_, fromAfter) = side before, side after

        let adjacent =
            Expr.Shared(snd before |> Array.map (fun gap -> if gap = 1.0 then 1.0 else 0.0))

        r + fromBefore + fromAfter, adjacent * (r * previous - alpha * phi))
    |> among all rows data
