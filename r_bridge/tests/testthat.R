testthat::test_check("depmt")
