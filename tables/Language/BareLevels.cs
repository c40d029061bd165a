namespace RbmFunctional.Tables;

/// <summary>A level that is compared with its column and lacks its quotes, as in <c>sex == m</c>.</summary>
internal static class BareLevels
{
    /// <param name="node">One node of an expression.</param>
    /// <param name="table">The data.</param>
    /// <param name="isParameter">Whether a name that is no column has a meaning all the same.</param>
    public static void Refuse(Syntax node, Table table, Func<string, bool> isParameter)
    {
        if (node is not ChainSyntax { Operators: ["==" or "!=" or "%in%"], Operands: [var left, var right] })
        {
            return;
        }

        foreach ((Syntax side, Syntax other) in new[] { (left, right), (right, left) })
        {
            if (side is not NameSyntax column || !table.Has(column.Name))
            {
                continue;
            }

            NameSyntax? level = other
                .Names()
                .FirstOrDefault(name =>
                    !table.Has(name.Name)
                    && !isParameter(name.Name)
                    && !Translator.IsConstant(name.Name)
                    && table.Find(column.Name).Matches(name.Name).Contains(1)
                );
            if (level is not null)
            {
                throw level.Error(
                    $"There is no column '{level.Name}'. Put a level of '{column.Name}' in quotes, as in {column.Text} == \"{level.Name}\"."
                );
            }
        }
    }
}
