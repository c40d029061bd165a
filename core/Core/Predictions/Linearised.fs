namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// How some values move with a set of fixed effects.
[<NoEquality; NoComparison>]
type internal EffectSlopes =
    {
        /// The rows' levels.
        Of: Effects
        /// Where the set's levels start after θ.
        First: int
        /// Each value's slope in its row's sum of effects.
        Slopes: Column
    }

    /// Each row's sum, given θ and the levels.
    member this.Sums(given: float[]) : float[] =
        this.Of.Sums(ReadOnlySpan(given, this.First, given.Length - this.First))

/// A value in each of some new rows, with its derivatives at the estimate.
[<NoEquality; NoComparison>]
type internal Linearised =
    {
        Values: float[]
        /// A column for each element of θ.
        Gradient: Column[]
        Effects: EffectSlopes[]
        /// The variance that each value would keep if θ were known, which is that of its random effects.
        Remaining: Column
    }

module internal Linearised =
    let private isZero (column: Column) : bool =
        isNull column.Values && column.Constant = 0.0

    /// Values that no parameter moves.
    let ofData (state: FitState) (values: float[]) : Linearised =
        {
            Values = values
            Gradient = Array.zeroCreate state.Layout.Size
            Effects = [||]
            Remaining = Column(null, 0.0)
        }

    let ofExpression (state: FitState) (expression: Expr) : Linearised =
        let layout, rows = state.Layout, expression.RowCount.GetValueOrDefault 1

        let struct (values, gradient) =
            RowValues.WithGradient(expression, rows, layout, state.Values)

        let slopesIn (effects: Effects) =
            {
                Of = effects
                First = layout.OffsetOf effects.Set
                Slopes = gradient[layout.Size + layout.PlaceOf effects.Set]
            }

        { ofData state values with
            Gradient = gradient[.. layout.Size - 1]
            Effects = Effects.Among(Piece(rows, null, expression, [||]).Nodes()) |> Array.map slopesIn
        }

    /// Each row's sum of some fixed effects.
    let ofEffects (state: FitState) (effects: Effects) : Linearised =
        let own =
            {
                Of = effects
                First = state.Layout.OffsetOf effects.Set
                Slopes = Column(null, 1.0)
            }

        { ofData state (own.Sums state.Values) with
            Effects = [| own |]
        }

    /// A linear predictor, from its covariates and from what is added to their product with the coefficients.
    let ofPredictor (state: FitState) (coefficients: Parameter) (design: Design) (added: Linearised) : Linearised =
        let first = state.Layout.OffsetOf coefficients
        let values, gradient = Array.copy added.Values, Array.copy added.Gradient

        for k in 0 .. coefficients.Length - 1 do
            let covariate, coefficient = design.Columns[k], state.Values[first + k]
            gradient[first + k] <- covariate

            for i in 0 .. values.Length - 1 do
                values[i] <- values[i] + covariate[i] * coefficient

        { added with
            Values = values
            Gradient = gradient
        }

    /// sum + a b in each row. As in the engine's chain rule, a zero factor wins over one that is not a number.
    let plusProduct (rows: int) (sum: Column) (a: Column) (b: Column) : Column =
        if isZero a || isZero b then
            sum
        else
            let values = Array.zeroCreate rows

            for i in 0 .. rows - 1 do
                values[i] <-
                    if a[i] = 0.0 || b[i] = 0.0 then
                        sum[i]
                    else
                        sum[i] + a[i] * b[i]

            Column(values, 0.0)

    let columnsOf (inputs: Linearised[]) : Column[] =
        inputs |> Array.map (fun input -> Column(input.Values, 0.0))

    /// A function of some inputs by the chain rule, and its slope in each input. Only one input may have a remaining variance.
    let through (state: FitState) (f: RowFunction) (rows: int) (inputs: Linearised[]) : Linearised * Column[] =
        let found, zero =
            f.WithSlopes(columnsOf inputs, rows, state.Values), Column(null, 0.0)

        let gradient, effects = Array.zeroCreate state.Layout.Size, ResizeArray()
        let mutable remaining = zero

        for k in 0 .. f.Reads.Length - 1 do
            gradient[f.Reads[k]] <- found.Slopes[f.Arity + k]

        for k in 0 .. inputs.Length - 1 do
            let input, slope = inputs[k], found.Slopes[k]

            if not (isZero slope) then
                for element in 0 .. gradient.Length - 1 do
                    gradient[element] <- plusProduct rows gradient[element] slope input.Gradient[element]

                for own in input.Effects do
                    effects.Add
                        { own with
                            Slopes = plusProduct rows zero slope own.Slopes
                        }

                remaining <- plusProduct rows remaining slope (plusProduct rows zero slope input.Remaining)

        let result =
            {
                Values = found.Values
                Gradient = gradient
                Effects = effects.ToArray()
                Remaining = remaining
            }

        result, found.Slopes

    /// A row's gradient in working coordinates.
    let contrast (precision: Precision) (rows: Linearised) (row: int) : float[] =
        let result = Array.zeroCreate precision.Spread.Matrix.Rows

        let add (unknown: int) (slope: float) =
            if slope <> 0.0 && unknown < precision.Loadings.Length then
                for stretch in precision.Loadings[unknown] do
                    let target = Span(result, stretch.From, stretch.Amounts.Length)
                    Vectors.AddScaled(target, slope, ReadOnlySpan stretch.Amounts)

        for k in 0 .. rows.Gradient.Length - 1 do
            add k rows.Gradient.[k].[row]

        for own in rows.Effects do
            let mutable first = own.First

            for k in 0 .. own.Of.Levels.Length - 1 do
                let levels = own.Of.Levels[k]

                if levels.Codes[row] >= 0 then
                    add (first + levels.Codes[row]) (own.Slopes[row] * Column(levels.Covariate, 1.0).[row])

                first <- first + own.Of.Set.Dimensions[k].Count

        result

    /// A row's gradient that has more than this share of its terms along a relation among the covariates is not estimable.
    [<Literal>]
    let private Inestimable = 1e-7

    /// A row's terms count as at least this share of the relation's largest element. Rounding leaves a trace of a relation
    /// on covariates that have no part in it, which must not make a row inestimable.
    [<Literal>]
    let private Rounding = 1e-3

    /// A row's gentlest slope gives the units of its value, and so does its slope in the effects.
    let private unitsOf (rows: Linearised) (i: int) : float =
        let gentler (least: float) (slopes: Column) =
            if slopes[i] = 0.0 then least else min least (abs slopes[i])

        let gentlest = Array.fold gentler infinity rows.Gradient

        ((if Double.IsFinite gentlest then gentlest else 0.0), rows.Effects)
        ||> Array.fold (fun most own -> max most (abs own.Slopes[i]))

    /// Whether each row's value is the same for all the parameters that fit the data equally well.
    let estimable (directions: FreeDirection[]) (rows: Linearised) : bool[] =
        let holds = Array.create rows.Values.Length true

        for direction in directions do
            let moves = rows.Effects |> Array.map _.Sums(direction.Move)

            for i in 0 .. holds.Length - 1 do
                let mutable change, size = 0.0, 0.0

                for k in 0 .. rows.Gradient.Length + moves.Length - 1 do
                    let set = k - rows.Gradient.Length

                    let term =
                        if set >= 0 then
                            rows.Effects.[set].Slopes.[i] * moves.[set].[i]
                        elif direction.Move[k] = 0.0 then
                            0.0
                        else
                            rows.Gradient.[k].[i] * direction.Move[k]

                    change <- change + term
                    size <- size + abs term

                let least = direction.Largest * Rounding * unitsOf rows i
                holds[i] <- holds[i] && abs change <= Inestimable * max size least

        holds

    /// Whether a row involves a separated term.
    let isSeparated (state: FitState) (rows: Linearised) (row: int) : bool =
        state.Separated |> Array.exists (fun k -> rows.Gradient.[k].[row] <> 0.0)
