namespace LHGstore.Analytics.Fraud;

/// <summary>Counts the steps of one search, and ends it by <see cref="SearchCutException"/> when they run out.</summary>
internal sealed class SearchBudget
{
    private long _left;

    public void Reset(long steps) => _left = steps;

    public void Spend(int steps = 1)
    {
        if ((_left -= steps) < 0)
        {
            throw new SearchCutException();
        }
    }
}

internal sealed class SearchCutException() : Exception("The search used up its budget.");
