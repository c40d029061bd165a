/// The likelihood of a normal linear model with random effects, in closed form. In each group √W Z = QR. What Q leaves of
/// the residuals has variance φ, and their part s along Q has covariance N = φI + RΣRᵀ.
module internal RbmFunctional.Core.LinearMixed

open System
open RbmFunctional
open RbmFunctional.FSharp

/// A column is a combination of the earlier ones if they leave less than this share of its length.
[<Literal>]
let private Dependent = 1e-9

/// Takes out of a column its part along another, within each group, and returns each group's multiple.
let private sweep (groups: int[]) (count: int) (along: float[]) (column: float[]) : float[] =
    let multiples = Array.zeroCreate<float> count

    for i in 0 .. groups.Length - 1 do
        multiples[groups[i]] <- multiples[groups[i]] + along[i] * column[i]

    for i in 0 .. groups.Length - 1 do
        column[i] <- column[i] - multiples[groups[i]] * along[i]

    multiples

/// Each group's QR factors, by Gram and Schmidt's method: Q by columns, and R by column, row and group. A column that
/// depends on the earlier ones has zeros in Q and on R's diagonal.
let factors (groups: int[]) (count: int) (columns: float[][]) : float[][] * float[][][] =
    let q = Array.map Array.copy columns

    let lengths (column: float[]) =
        let sums = Array.zeroCreate<float> count
        column |> Array.iteri (fun i x -> sums[groups[i]] <- sums[groups[i]] + x * x)
        Array.map sqrt sums

    let orthogonalise (k: int) =
        let before = lengths q[k]

        let pass () =
            Array.init k (fun earlier -> sweep groups count q[earlier] q[k])

        // The second pass removes what rounding left in the first.
        let first = pass ()
        let above = Array.map2 (Array.map2 (+)) first (pass ())

        let left =
            (lengths q[k], before)
            ||> Array.map2 (fun rest whole -> if rest > Dependent * whole then rest else 0.0)

        q[k] <-
            q[k]
            |> Array.mapi (fun i x -> if left[groups[i]] > 0.0 then x / left[groups[i]] else 0.0)

        Array.append above [| left |]

    let r = Array.init q.Length orthogonalise
    q, r

/// The data, split into what varies within groups and what the effects can explain.
[<NoEquality; NoComparison>]
type Split =
    {
        Rows: int
        /// The first row of each group.
        Firsts: int[]
        Sizes: float[]
        /// Each group's n log 2π − Σ log w.
        Constants: float[]
        /// By column, row and group.
        R: float[][][]
        /// The response and the covariates of each row, less their parts along Q.
        Within: float[] * Design
        /// For each column of Q, those parts in each group.
        Between: (float[] * Design)[]
    }

let split (data: Data) (terms: RandomTerms) : Split =
    let rows, groups, count = data.Response.Length, terms.Groups, terms.Count
    let weights = defaultArg data.Weights (Array.create rows 1.0)
    let roots = Array.map sqrt weights

    let scaled (column: Expr) =
        let values = column.ToArray rows

        if data.Weights.IsSome then
            Array.map2 (*) roots values
        else
            values

    let columnsOf (design: Design) =
        Array.init design.Names.Count (fun k -> scaled design[k])

    let q, r = factors groups count (columnsOf terms.Design)

    let y =
        scaled (Option.fold (fun (sum: Expr) known -> sum - Expr.Column known) (Expr.Column data.Response) data.Offset)

    let x = columnsOf data.Design

    let named (columns: float[][]) =
        Design.FromColumns(columns |> Array.mapi (fun k column -> struct (data.Design.Names[k], column)))

    let between =
        q
        |> Array.map (fun along -> sweep groups count along y, named (Array.map (sweep groups count along) x))

    let firsts, sizes, constants =
        Array.zeroCreate<int> count, Array.zeroCreate<float> count, Array.zeroCreate<float> count

    for i in rows - 1 .. -1 .. 0 do
        firsts[groups[i]] <- i
        sizes[groups[i]] <- sizes[groups[i]] + 1.0
        constants[groups[i]] <- constants[groups[i]] + log (2.0 * Math.PI / weights[i])

    {
        Rows = rows
        Firsts = firsts
        Sizes = sizes
        Constants = constants
        R = r
        Within = y, named x
        Between = between
    }

/// The rows' degrees of freedom that the effects leave.
let freedomWithin (parts: Split) : int =
    parts.Rows - (parts.R |> Array.sumBy (Array.last >> Array.sumBy sign))

let private sum (terms: Expr list) : Expr =
    if terms.IsEmpty then Expr.Zero else List.reduce (+) terms

/// The lower triangle of N, by rows.
let private spread (r: Expr[][]) (phi: Expr) (covariance: Expr[]) : Expr[][] =
    let last = r.Length - 1

    let sigma (a: int) (b: int) =
        covariance[max a b * (max a b + 1) / 2 + min a b]

    let product =
        Array.init r.Length (fun row ->
            Array.init r.Length (fun b -> sum [ for a in row..last -> r[a].[row] * sigma a b ]))

    Array.init r.Length (fun row ->
        Array.init (row + 1) (fun column ->
            let shared = sum [ for b in column..last -> product[row].[b] * r[b].[column] ]
            if row = column then shared + phi else shared))

/// N = LDLᵀ: the rows of L without its diagonal of ones, and D.
let private decompose (n: Expr[][]) : Expr[][] * Expr[] =
    let lower, pivots =
        Array.init n.Length Array.zeroCreate<Expr>, Array.zeroCreate<Expr> n.Length

    for row in 0 .. n.Length - 1 do
        for column in 0..row do
            let rest =
                [ 0 .. column - 1 ]
                |> List.fold
                    (fun (left: Expr) k -> left - lower[row].[k] * lower[column].[k] * pivots[k])
                    n[row].[column]

            if column = row then
                pivots[row] <- rest
            else
                lower[row].[column] <- rest / pivots[column]

    lower, pivots

/// sᵀN⁻¹s.
let private quadratic (lower: Expr[][], pivots: Expr[]) (s: Expr[]) : Expr =
    let solved = Array.copy s

    for row in 0 .. s.Length - 1 do
        for column in 0 .. row - 1 do
            solved[row] <- solved[row] - lower[row].[column] * solved[column]

    sum [ for k in 0 .. s.Length - 1 -> solved[k] * solved[k] / pivots[k] ]

/// The log-likelihood; or with `truth`, which is β, φ and Σ, its expectation there, whose j is the expected information.
let likelihood
    (parts: Split)
    (beta: Parameter)
    (phi: Expr)
    (covariance: Expr[])
    (truth: (float[] * float * float[]) option)
    : Model =
    let r = parts.R |> Array.map (Array.map Frozen.column)
    let factored = decompose (spread r phi covariance)
    let others = Frozen.column (parts.Sizes |> Array.map (fun n -> n - float r.Length))

    let residual (y: float[], x: Design) =
        match truth with
        | Some(coefficients, _, _) ->
            Frozen.column ((Expr.Sum(coefficients |> Array.mapi (fun k b -> b * x[k]))).ToArray y.Length)
            - beta.Dot x
        | None -> Frozen.column y - beta.Dot x

    let noise (_: float[], dispersion: float, sigma: float[]) =
        let lower, pivots =
            decompose (spread r (Expr.Constant dispersion) (Array.map Expr.Constant sigma))

        let column (k: int) =
            Array.init r.Length (fun row ->
                if row > k then lower[row].[k]
                elif row = k then Expr.One
                else Expr.Zero)

        others * dispersion / phi
        + sum [ for k in 0 .. r.Length - 1 -> pivots[k] * quadratic factored (column k) ]

    let deviance =
        [
            quadratic factored (Array.map residual parts.Between)
            yield! snd factored |> Array.map Expr.Log
            others * log phi + Frozen.column parts.Constants
            yield! Option.toList (Option.map noise truth)
        ]

    let ofGroups = Model.objectiveByUnit parts.Rows parts.Firsts (-0.5 * sum deviance)

    if freedomWithin parts = 0 then
        ofGroups
    else
        Model.add
            [
                Model.objective (-0.5 * Expr.Pow(residual parts.Within, 2.0) / phi)
                ofGroups
            ]
