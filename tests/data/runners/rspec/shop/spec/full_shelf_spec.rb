RSpec.describe "A full shelf" do
  let(:shelf) { Shelf.new("full") }

  before(:context) { Shelf.new("full").add(100) }
  after(:context) { Shelf.new("full").clear }

  it_behaves_like "a shelf", 100

  context "after a delivery" do
    before { shelf.add(20) }

    it_behaves_like "a shelf", 120
  end
end
