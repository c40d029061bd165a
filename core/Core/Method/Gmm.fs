/// More moments g than parameters. The equations −(∂g/∂θ)ᵀλ and g(1 − gᵀλ) have one for each element of (θ, λ), and their
/// root is the iterated GMM estimate, with λ = Ω⁻¹Σg.
module internal RbmFunctional.Core.Gmm

open RbmFunctional
open RbmFunctional.Engine

/// The moments at one θ, which the stack has where λ is zero.
[<NoEquality; NoComparison>]
type private Moments =
    {
        /// Σg.
        Total: float[]
        /// −Σ ∂g/∂θᵀ, transposed.
        Slopes: Dense
        /// Σ g gᵀ, as the stack's equations weight the moments.
        Weighting: Dense
        /// The covariance of Σg under the model's dependence.
        Covariance: Dense
    }

let private at (stack: Compiled) (multipliers: Parameter) (theta: float[]) : Moments option =
    let size = theta.Length

    // The transposed block of the multipliers' rows and of some columns.
    let block (first: int) (count: int) (matrix: Dense) =
        Dense.Of(count, multipliers.Length, fun c r -> matrix[size + r, first + c])

    Sums.at stack true false (Array.append theta (Array.zeroCreate multipliers.Length))
    |> Option.map (fun local ->
        {
            Total = local.Sums.Score[size..]
            Slopes = block 0 size local.Sums.Jacobian
            Weighting = block size multipliers.Length local.Sums.Jacobian
            Covariance = block size multipliers.Length local.E.Value
        })

/// Moments with less than this share of their variance left by the others are their combination.
[<Literal>]
let private Redundant = 1e-12

let private inverseOf (matrix: Dense) : Factor option =
    Option.ofObj (Factor.Cholesky matrix)
    |> Option.filter (fun factor -> factor.SmallestPivot > Redundant)

/// Gauss and Newton's step for gᵀWg, and the fall in that criterion which it promises.
let private step (weights: Factor) (moments: Moments) : (float[] * float) option =
    let weighted =
        Dense.OfRows(Array.init moments.Slopes.Rows (moments.Slopes.RowAt >> weights.Solve), moments.Total.Length)

    let pull = weighted.Times moments.Total

    Option.ofObj (Factor.Lu(weighted.TimesTransposed moments.Slopes))
    |> Option.map (fun curvature -> let move = curvature.Solve pull in move, Vectors.Dot(move, pull))

[<Literal>]
let private MostRounds = 200

/// The joint search takes over once a round gains less than this in Hansen's J.
[<Literal>]
let private SmallGain = 1e-6

/// Newton's method on the whole stack can lose its way from afar, so the usual iteration of weights and steps comes first.
let private start (stack: Spec) (multipliers: Parameter) : float[] =
    let model = Compiled.create false stack
    let momentsAt = at model multipliers

    let rec improve (left: int) (theta: float[]) (moments: Moments) =
        let weights =
            inverseOf moments.Weighting
            |> Option.defaultWith (fun () ->
                Checks.refuse
                    "Some of the equations are combinations of the others, or there are fewer rows or clusters than equations, so GMM cannot weight them. Remove some, or start nearer the estimate.")

        let criterion (some: Moments) =
            Vectors.Dot(some.Total, weights.Solve some.Total)

        let better (move: float[]) (halvings: int) =
            let trial = Vectors.Plus(theta, 0.5 ** float halvings, move)

            momentsAt trial
            |> Option.filter (fun next ->
                criterion next < criterion moments
                && (Compiled.breached model (Array.append trial next.Total)).IsNone)
            |> Option.map (fun next -> trial, next)

        match
            step weights moments
            |> Option.filter (fun (_, gain) -> gain > SmallGain && left > 0)
            |> Option.bind (fun (move, _) -> List.tryPick (better move) [ 0..30 ])
        with
        | Some(trial, next) -> improve (left - 1) trial next
        | None -> Array.append theta (weights.Solve moments.Total)

    let declared = Starts.working model (Spec.declared stack)
    let theta = Array.take (declared.Length - multipliers.Length) declared
    defaultArg (momentsAt theta |> Option.map (improve MostRounds theta)) declared

/// Each set of rows with all the moments of those rows.
let private momentsOf (spec: Spec) : (Piece * Expr[])[] =
    let sets = spec.Pieces |> Array.groupBy (_.Observations >> Option.ofObj)

    if sets |> Array.sumBy (fun (_, pieces) -> pieces[0].Rows) > spec.Observations then
        Checks.refuse
            "GMM does not go with a stack whose parts have different, overlapping rows. Write all the equations in one model."

    sets
    |> Array.map (fun (_, pieces) ->
        let terms = Array.collect (Recombination.scalars spec) pieces
        pieces[0], Array.init spec.Equations (fun k -> terms |> Array.filter (fst >> (=) k) |> Array.sumBy snd))

let private check (spec: Spec) : unit =
    if spec.IsObjective || spec.Equations <= Spec.size spec then
        Checks.refuse
            $"GMM needs more equations than parameters, and the model has {spec.Equations} for {Spec.size spec}. Fit it as it is."

    if spec.HasEffects then
        Checks.refuse "GMM does not go with fixed effects."

    if not spec.Settings.Penalty.Vectors.IsEmpty then
        Checks.refuse "GMM does not go with a vector penalty on the moments."

/// Clusters and windows enter the weights of the moments. Under any other dependence those are the weights of independent rows.
let stack (given: Spec) : Spec =
    check given

    let spec =
        if given.Settings.Kernel.IsIndependent then
            given
        else
            Spec.expand given

    let sets = momentsOf spec

    let multipliers =
        Parameter.Vector [| for k in 1 .. spec.Equations -> $"(multiplier {k})" |]

    let smoothing = Smoothing.create spec.Observations None spec.Settings.Kernel

    let groups =
        smoothing.Groups
        |> Option.filter (fun _ -> smoothing.Mix.IsNone && not spec.IsCoupled && isNull (fst sets[0]).Observations)

    let pieces (rows: Piece, moments: Expr[]) =
        let combined =
            Expr.Sum(moments |> Array.mapi (fun k moment -> multipliers[k] * moment))

        let total =
            match groups with
            | Some each -> Expr.GroupTotal(combined, each.Labels)
            | None -> combined

        let weighted =
            moments |> Array.map (fun moment -> Equation.Of(moment * (1.0 - total)))

        [|
            Piece(rows.Rows, rows.Observations, -combined, [||]).Supplying(0, spec.Parameters)
            Piece(rows.Rows, rows.Observations, null, weighted).Supplying(Spec.size spec, null)
        |]

    let bare =
        { spec with
            Contributions =
                { spec.Contributions with
                    Pieces = Array.collect pieces sets
                    Parameters = Array.append spec.Parameters [| multipliers |]
                    Equations = Spec.size spec + multipliers.Length
                    IsCoupled = spec.IsCoupled || groups.IsSome
                    Pairing = None
                }
            Capabilities =
                { Capabilities.none () with
                    Weights = spec.Capabilities.Weights
                    Ratios = spec.Capabilities.Ratios
                    Intercepts = spec.Capabilities.Intercepts
                    Assumptions = [ Assumption.Moments multipliers ]
                    Ancillary = Capabilities.ancillaryWith multipliers None spec.Capabilities
                }
            Spec.Source.Title =
                [ "iterated GMM"; spec.Source.Title ]
                |> List.filter ((<>) "")
                |> String.concat ", "
            Spec.Source.Recipe = None
        }

    let first = lazy (start bare multipliers)

    { bare with
        Spec.Capabilities.Start = Start.Rule(fun () -> Seq.singleton first.Value)
    }

/// Hansen's J: what is left of gᵀΩ⁻¹g after a step to its minimum. In that form it holds at any consistent estimate, so
/// also at a bias-reduced one, and whatever weights the fit used. NaN where Ω is singular.
let hansen (stack: Spec) (multipliers: Parameter) (estimate: float[]) : float =
    let remainder (moments: Moments) =
        inverseOf moments.Covariance
        |> Option.bind (fun weights ->
            step weights moments
            |> Option.map (fun (_, gain) -> max 0.0 (Vectors.Dot(moments.Total, weights.Solve moments.Total) - gain)))

    at (Compiled.create false stack) multipliers (Array.take (estimate.Length - multipliers.Length) estimate)
    |> Option.bind remainder
    |> Option.defaultValue nan
