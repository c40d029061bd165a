/// Logistic regression within matched sets, given the number of cases in each. The model has one row for each stratum,
/// in order of first appearance, and no intercept.
[<RequireQualifiedAccess>]
module RbmFunctional.FSharp.ConditionalLogit

open System
open RbmFunctional
open RbmFunctional.Core

/// A stratum's rows, split into the fewer and the more. Where the fewer are the controls, the predictor changes sign.
[<NoEquality; NoComparison>]
type private Stratum =
    {
        Place: int
        Sign: float
        Chosen: int[]
        Others: int[]
    }

/// Strata with several cases and several controls are padded to one of these sizes, so that few formulas are compiled.
let private sizes: int list = [ 6; 12; 20; 30 ]

let private split (response: float[]) (place: int) (rows: int[]) : Stratum =
    let cases, controls = rows |> Array.partition (fun i -> response[i] = 1.0)
    let fewCases = cases.Length <= controls.Length

    {
        Place = place
        Sign = if fewCases then 1.0 else -1.0
        Chosen = if fewCases then cases else controls
        Others = if fewCases then controls else cases
    }

/// For each pair of rows, a sign times the first one's predictor less the second's.
let private differences
    (beta: Parameter)
    (design: Design)
    (offset: float[] option)
    (pairs: (float * int * int)[])
    : Expr =
    let of' (values: float[]) =
        pairs
        |> Array.map (fun (sign, row, other) -> sign * (values[row] - values[other]))

    let columns =
        design.Names
        |> Seq.mapi (fun k name -> struct (name, of' (design[k].ToArray design.RowCount)))

    let dot = beta.Dot(Design.FromColumns(Seq.toArray columns).WithTerms design.Terms)

    match offset with
    | Some values -> dot + Expr.Column(of' values)
    | None -> dot

/// −log(1 + Σ exp(η − η of the chosen row)), which the first of the other rows carries.
let private ofOneChosen (difference: (float * int * int)[] -> Expr) (count: int) (strata: Stratum[]) : Model =
    let each (value: Stratum -> int -> 'T) =
        strata
        |> Array.collect (fun stratum -> Array.map (value stratum) stratum.Others)

    let units = each (fun stratum _ -> stratum.Place)

    let odds =
        exp (difference (each (fun stratum row -> stratum.Sign, row, stratum.Chosen[0])))

    let isFirst =
        Expr.Column(each (fun stratum row -> if row = stratum.Others[0] then 1.0 else 0.0))

    Model.objectiveByUnit count units (-isFirst * Expr.Log1p(Expr.GroupTotal(odds, units)))

/// The elementary symmetric polynomials of some terms, from the first degree up.
let private symmetric (degree: int) (terms: Expr list) : Expr list =
    let add (sums: Expr list) (term: Expr) =
        let raised = term :: (sums |> List.map (fun lower -> lower * term))

        raised
        |> List.truncate degree
        |> List.mapi (fun k value -> if k < sums.Length then sums[k] + value else value)

    List.fold add [] terms

/// Every other choice exchanges some of the chosen rows for as many others. Measured from the lowest chosen predictor,
/// no term overflows as the choice becomes certain.
let private ofSeveralChosen (difference: (float * int * int)[] -> Expr) (count: int) (strata: Stratum[]) : Model =
    let side (rowsOf: Stratum -> int[]) =
        List.init (strata |> Array.map (rowsOf >> Array.length) |> Array.max) (fun k ->
            let rowAt (stratum: Stratum) = Array.tryItem k (rowsOf stratum)

            difference (
                strata
                |> Array.map (fun each -> each.Sign, defaultArg (rowAt each) each.Chosen[0], each.Chosen[0])
            ),
            Expr.Column(strata |> Array.map (fun each -> if (rowAt each).IsSome then 1.0 else 0.0)))

    let chosen, others = side _.Chosen, side _.Others
    let lowest = Expr.Min(List.map fst chosen)

    let sums (sign: float) (rows: (Expr * Expr) list) =
        rows
        |> List.map (fun (eta, isRow) -> isRow * exp (sign * (eta - lowest)))
        |> symmetric chosen.Length

    let exchanges = List.map2 (*) (sums -1.0 chosen) (sums 1.0 others)

    Model.objectiveByUnit count (strata |> Array.map _.Place) (-Expr.Log1p(Expr.Sum exchanges))

/// Element (i, k) is the logarithm of the sum, over all choices of k rows from the ith on, of their odds.
let private choices (etas: float[]) (chosen: int) : float[][] =
    let logSum (a: float) (b: float) =
        if a = -infinity then
            b
        else
            max a b + log (1.0 + exp -(abs (a - b)))

    let step (eta: float) (later: float[]) =
        later
        |> Array.mapi (fun k without -> if k = 0 then 0.0 else logSum without (eta + later[k - 1]))

    Array.scanBack step etas (Array.init (chosen + 1) (fun k -> if k = 0 then 0.0 else -infinity))

/// Each stratum's rows with their signed predictors at θ, the chosen rows first.
let private predictorsAt (data: Data) (theta: float[]) : Stratum -> int[] * float[] =
    let offset = defaultArg (data.Offset |> Option.map Expr.Column) Expr.Zero

    let etas =
        (offset + Expr.Sum(theta |> Array.mapi (fun k value -> value * data.Design[k]))).ToArray data.Response.Length

    fun stratum ->
        let rows = Array.append stratum.Chosen stratum.Others
        rows, rows |> Array.map (fun i -> stratum.Sign * etas[i])

let private residuals (data: Data) (strata: Stratum[]) (theta: float[]) : float[] * float[] * float[] =
    let at = predictorsAt data theta

    let chance (stratum: Stratum) =
        let etas, count = snd (at stratum), stratum.Chosen.Length
        exp (Array.sum etas[.. count - 1] - (choices etas count).[0].[count])

    let chances = Array.map chance strata
    chances, chances |> Array.map ((-) 1.0), chances |> Array.map (fun p -> sqrt ((1.0 - p) / p))

let private draw (data: Data) (strata: Stratum[]) (theta: float[]) (random: Random) : float[] =
    let at, response = predictorsAt data theta, Array.copy data.Response

    for stratum in strata do
        let rows, etas = at stratum
        let sums = choices etas stratum.Chosen.Length
        let mutable left = stratum.Chosen.Length

        for place, row in Array.indexed rows do
            let isChosen =
                left > 0
                && random.NextDouble() < exp (etas[place] + sums[place + 1].[left - 1] - sums[place].[left])

            left <- if isChosen then left - 1 else left
            response[row] <- if isChosen = (stratum.Sign > 0.0) then 1.0 else 0.0

    response

let private weightOf (data: Data) (rows: int[]) : float =
    let weights =
        match data.Weights with
        | Some all -> Array.map (Array.get all) rows
        | None -> [| 1.0 |]

    match weights |> Array.tryFindIndex ((<>) weights[0]) with
    | Some other ->
        Checks.refuse
            $"{data.WeightName} differs between {data.Describe rows[0]} and {data.Describe rows[other]}; a stratum has one weight."
    | None -> weights[0]

let rec private build (beta: Parameter) (members: int[][]) (data: Data) : Model =
    let strata = Array.mapi (split data.Response) members
    let informative = strata |> Array.filter (fun stratum -> stratum.Chosen.Length > 0)
    let count, difference = strata.Length, differences beta data.Design data.Offset

    if informative.Length = 0 then
        Checks.refuse "No stratum has both a case and a control, so there is nothing to compare."

    let sizeOf (stratum: Stratum) =
        let rows = stratum.Chosen.Length + stratum.Others.Length

        match List.tryFind ((<=) rows) sizes with
        | _ when stratum.Chosen.Length = 1 -> 0
        | Some size -> size
        | None ->
            Checks.refuse
                $"The stratum of {data.Describe stratum.Chosen[0]} has {rows} rows, with several cases and several controls; the limit for such a stratum is {List.last sizes}. For large strata use a binomial model with fixed effects."

    let margins (_: float[]) =
        let units, pairs =
            [|
                for stratum in informative do
                    for row in stratum.Chosen do
                        for other in stratum.Others -> stratum.Place, (stratum.Sign, row, other)
            |]
            |> Array.unzip

        Seq.singleton (Model.objectiveByUnit count units (difference pairs), Array.create count 1.0)

    let withResponse (response: float[]) = { data with Response = response }

    informative
    |> Array.groupBy sizeOf
    |> Array.map (fun (size, some) -> (if size = 0 then ofOneChosen else ofSeveralChosen) difference count some)
    |> Model.add
    |> Model.asLikelihood
    |> Model.describingRows (fun place -> $"the stratum of {data.Describe members[place].[0]}")
    |> Capability.withInformation None
    |> Capability.withRatios "odds" beta.Elements
    |> Capability.withMargins margins
    |> Capability.withResiduals (residuals data strata)
    |> Capability.withStartingRule (fun () -> [ Array.zeroCreate beta.Length ])
    |> Capability.withCaution
        $"{count - informative.Length} of {count} strata have no case or no control, so they say nothing and were left out."
        (fun _ -> informative.Length < count)
    |> Model.weight (
        strata
        |> Array.map (fun stratum -> weightOf data members[stratum.Place] * float (sign stratum.Chosen.Length))
    )
    |> Model.withSimulator (fun theta random -> build beta members (withResponse (draw data informative theta random)))
    |> Model.titled "conditional logit, with each stratum as one row"

let private membersOf (strata: 'Key seq) (design: Design) : int[][] =
    let keys = Seq.toArray strata
    Checks.rowCount "The stratum key" design.RowCount keys.Length
    // This refuses a missing key.
    Dependence.clusters keys |> ignore
    MeanModel.membersOf keys

/// The exact conditional likelihood. A stratum with one case, or one control, may be of any size; any other has at most 30 rows.
let model (strata: 'Key seq) (given: RegressionData) : Model =
    let data =
        { given.Data with
            Design = given.Data.Design.Without "(Intercept)"
        }

    Validation.validatePlain
        "A conditional logit"
        (Family.Create("conditional-logit", Link.logit, _.Response).WithOutcomes Outcomes.Binary).Parts
        data

    if data.Design.Names.Count = 0 then
        Checks.refuse "A conditional logit has no intercept, so it needs at least one covariate."

    build (MeanModel.coefficients "" data.Design) (membersOf strata data.Design) data

let internal chancesBy (beta: Parameter) (strata: 'Key seq) (design: Design) (offset: float[] option) : Expr =
    let firsts = Array.zeroCreate design.RowCount

    for rows in membersOf strata design do
        rows |> Array.iter (fun row -> firsts[row] <- rows[0])

    let pairs = firsts |> Array.mapi (fun row first -> 1.0, row, first)

    let odds = exp (differences beta (design.Without "(Intercept)") offset pairs)
    odds / Expr.GroupTotal(odds, firsts)

/// In new strata with one case each, the chance that each row is that case.
let chances (strata: 'Key seq) (design: Design) (offset: float[] option) (model: Model) : Expr =
    chancesBy model.Parameters[0] strata design offset
