namespace LHGstore.Engine.Ledger;

/// <summary>The numbers of some transfers between one pair of accounts, in time order. The default is none.</summary>
internal struct PairTransfers
{
    private TimeOrderedList<int, TransferOrder>.Enumerator _list;
    private bool _hasSingle;

    public PairTransfers(int single) => (Current, _hasSingle) = (single, true);

    public PairTransfers(TimeOrderedList<int, TransferOrder>.Enumerator list) => _list = list;

    public int Current { readonly get; private set; }

    public readonly PairTransfers GetEnumerator() => this;

    public bool MoveNext()
    {
        if (_hasSingle)
        {
            _hasSingle = false;
            return true;
        }

        if (!_list.MoveNext())
        {
            return false;
        }

        Current = _list.Current;
        return true;
    }
}
