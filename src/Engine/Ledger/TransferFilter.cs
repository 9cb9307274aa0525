using System.Text;

namespace LHGstore.Engine.Ledger;

/// <summary>Decides once, on arrival, whether rules may see a transfer.</summary>
internal sealed class TransferFilter(string? minAmount, IEnumerable<string> ignoredAccounts)
{
    private readonly byte[]? _minAmount = minAmount is null ? null : Encoding.ASCII.GetBytes(ExactAmount.Parse(minAmount).ToString());
    private readonly ILookup<ulong, byte[]> _ignored = ignoredAccounts.Select(Encoding.UTF8.GetBytes).ToLookup(name => TextIndex.Hash(name));

    public bool Admits(ReadOnlySpan<byte> amount) => _minAmount is null || ExactAmount.Compare(amount, _minAmount) >= 0;

    public bool Ignores(ReadOnlySpan<byte> account, ulong hash)
    {
        if (_ignored.Count == 0 || !_ignored.Contains(hash))
        {
            return false;
        }

        foreach (var name in _ignored[hash])
        {
            if (account.SequenceEqual(name))
            {
                return true;
            }
        }

        return false;
    }
}
