module RbmFunctional.PropertyTests.SeparationProperties

open System
open FsCheck.FSharp
open Google.OrTools.LinearSolver
open RbmFunctional
open RbmFunctional.FSharp
open RbmFunctional.PropertyTests.Generators

/// Small whole numbers make ties, so that many designs are only just separated, or only just not.
let private covariates (random: Random) rows =
    let width, discrete = random.Next(1, 7), random.Next 2 = 0

    Array.init rows (fun _ ->
        Array.append
            [| 1.0 |]
            (if discrete then
                 Array.init width (fun _ -> float (random.Next 3))
             else
                 normals random width))

let private regression link (x: float[][]) (y: float[]) =
    RegressionData.create (Design.FromRows(array2D x)) y
    |> Glm.model (Family.binomial link)

let private dot (a: float[]) (b: float[]) = Array.sum (Array.map2 (*) a b)

/// The rows that some direction fits perfectly, by OR-Tools; given signs, a direction that has them.
let private separatedRows (x: float[][]) (y: float[]) (signs: int[] option) =
    use solver = Solver.CreateSolver "GLOP"

    let range k =
        signs
        |> Option.fold
            (fun _ given -> (if given[k] < 0 then -infinity else 0.0), (if given[k] > 0 then infinity else 0.0))
            (-infinity, infinity)

    let direction =
        x[0]
        |> Array.mapi (fun k _ -> solver.MakeNumVar(fst (range k), snd (range k), ""))

    let margins =
        y
        |> Array.mapi (fun i response ->
            let margin, row =
                solver.MakeNumVar(0.0, 1.0, ""), solver.MakeConstraint(0.0, infinity)

            direction
            |> Array.iteri (fun k d -> row.SetCoefficient(d, (2.0 * response - 1.0) * x.[i].[k]))

            row.SetCoefficient(margin, -1.0)
            solver.Objective().SetCoefficient(margin, 1.0)
            margin)

    solver.Objective().SetMaximization()
    solver.Solve() |> ignore

    [
        for i in 0 .. y.Length - 1 do
            if margins[i].SolutionValue() > 0.5 then
                i
    ]

[<Seeded(MaxTest = 400)>]
let ``the separated rows and the infinite signs agree with OR-Tools`` () =
    Prop.forAll models (fun case ->
        let random = randomOf case
        let x = covariates random (case.Rows / 3)
        let beta = normals random x[0].Length

        let y =
            x
            |> Array.map (fun row ->
                if dot row beta + (normals random 1).[0] > 0.0 then
                    1.0
                else
                    0.0)

        let fit, expected =
            Model.fit Method.M (regression Link.logit x y), separatedRows x y None

        match Twin.Insides.Overlap fit with
        | null -> expected.IsEmpty && fit.Status = FitStatus.Converged
        | overlap ->
            List.except overlap [ 0 .. y.Length - 1 ] = expected
            && separatedRows x y (Some [| for row in fit.Coefficients -> row.Infinite |]) = expected)

[<Seeded(MaxTest = 200)>]
let ``finite fits are finite on separated designs`` () =
    Prop.forAll models (fun case ->
        let random = randomOf case
        let x = covariates random (case.Rows / 2)
        let beta = normals random x[0].Length |> Array.map round |> Array.updateAt 1 1.0

        let y =
            x
            |> Array.map (fun row ->
                if dot row beta + random.NextDouble() * 1e-9 > 5e-10 then
                    1.0
                else
                    0.0)

        let fit =
            Model.fit Method.Finite (regression [ Link.logit; Link.probit; Link.cloglog ].[case.Seed % 3] x y)

        fit.IsSeparated
        && fit.Status = FitStatus.Converged
        && Seq.forall Double.IsFinite fit.Estimates)
