using System.Globalization;
using System.Numerics;

namespace LHGstore.Tests;

/// <summary>Amounts as exact whole numbers of a unit smaller than any amount's last digit.</summary>
internal static class ModelAmount
{
    private const int Scale = 80;

    public static BigInteger One { get; } = BigInteger.Pow(10, Scale);

    public static BigInteger Parse(string amount)
    {
        var parts = amount.Split('.');
        return BigInteger.Parse(parts[0] + (parts.Length > 1 ? parts[1] : "").PadRight(Scale, '0'), CultureInfo.InvariantCulture);
    }

    public static BigInteger Sum(IEnumerable<string> amounts) =>
        amounts.Aggregate(BigInteger.Zero, (sum, amount) => sum + Parse(amount));

    /// <summary>One currency, and the largest at most the smallest times one plus the tolerance.</summary>
    public static bool AreAlike(IReadOnlyList<ModelTransfer> transfers, decimal tolerance)
    {
        var amounts = transfers.Select(transfer => Parse(transfer.Amount)).ToList();
        return transfers.All(transfer => transfer.Currency == transfers[0].Currency)
            && amounts.Max() * One <= amounts.Min() * (One + Parse(tolerance.ToString(CultureInfo.InvariantCulture)));
    }
}
