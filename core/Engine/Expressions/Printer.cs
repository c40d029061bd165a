using System.Globalization;
using System.Text;

namespace RbmFunctional.Engine;

/// <summary>Writes an expression as a formula. It stops early, since a shared subexpression is written at each use.</summary>
internal sealed class Printer
{
    private const int MostCharacters = 400;
    private const int MostDepth = 40;

    private readonly StringBuilder text = new();

    public static string Of(Expr expression)
    {
        var printer = new Printer();
        printer.Write(expression, 0, 0);
        return printer.text.Length > MostCharacters
            ? printer.text.ToString(0, MostCharacters) + "..."
            : printer.text.ToString();
    }

    private static (string Symbol, int Precedence)? Operator(Op op) =>
        op switch
        {
            Op.Less => (" < ", 1),
            Op.LessOrEqual => (" <= ", 1),
            Op.Add => (" + ", 2),
            Op.Subtract => (" - ", 2),
            Op.Multiply or Op.Chain => (" * ", 3),
            Op.Divide => (" / ", 3),
            Op.Power => ("^", 4),
            _ => null,
        };

    private static string? Leaf(Expr node) =>
        node.Op switch
        {
            Op.Constant => node.Value.ToString("G6", CultureInfo.InvariantCulture),
            Op.Column => $"column[{node.Rows}]",
            Op.Element => node.Source!.Names[(int)node.Value],
            Op.Latent => $"u[{(int)node.Value}]",
            Op.Dot => $"dot{node.Source}",
            Op.Effect => $"effects({string.Join(", ", ((Effects)node.Data!).Names)})",
            _ => null,
        };

    /// <param name="node">The expression.</param>
    /// <param name="least">An operator of lower precedence needs parentheses here.</param>
    /// <param name="depth">The number of expressions around it.</param>
    private void Write(Expr node, int least, int depth)
    {
        if (text.Length > MostCharacters)
        {
            return;
        }

        if (depth > MostDepth || Leaf(node) is not null)
        {
            text.Append(Leaf(node) ?? "...");
        }
        else if (Operator(node.Op) is var (symbol, precedence))
        {
            text.Append(precedence < least ? "(" : "");
            Write(node.A!, node.Op == Op.Power ? precedence + 1 : precedence, depth + 1);
            text.Append(symbol);
            Write(node.B!, precedence + 1, depth + 1);
            text.Append(precedence < least ? ")" : "");
        }
        else
        {
            text.Append(node.Op == Op.Negate ? "-" : node.Op.ToString()).Append('(');
            Expr?[] operands = node.Op == Op.Total ? [node.A] : [node.A, node.B, node.C];
            foreach ((int place, Expr operand) in operands.OfType<Expr>().Index())
            {
                text.Append(place > 0 ? ", " : "");
                Write(operand, 0, depth + 1);
            }

            text.Append(')');
        }
    }
}
